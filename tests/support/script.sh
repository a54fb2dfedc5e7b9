# For tests that are shell scripts: each works in a folder of its own, outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
case=${1:-}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

skip() {
  echo "skipped: $(basename "$(dirname "$0")") $case (needs $1)"
  exit 77
}

need() { command -v "$1" >/dev/null || skip "$1"; }
