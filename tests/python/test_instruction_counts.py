"""The benchmarks that count Arm instructions give the known figures of a small program."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
COMPILER = "aarch64-linux-gnu-gcc"
pytestmark = pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which("qemu-aarch64")),
    reason="needs the AArch64 cross compiler and qemu-user",
)

# It follows the protocol of pelnet-count. Its account has 1,000 rounds of a loop of 4 instructions
# and 24 multiply-adds, and 3 more instructions. The loops before and after do not count.
PROGRAM = r"""
    .arch armv8.2-a+dotprod
    .macro spin
    mov x9, 500
1:  subs x9, x9, 1
    b.ne 1b
    .endm
    .global _start
_start:
    spin
    mov x0, 1
    adr x1, line
    mov x2, 25  // the bytes of the line
    mov x8, 64  // write
    svc 0
    mov x0, 1
    mov x8, 5000
    svc 0
    mov x9, 1000
2:  sdot v0.4s, v1.16b, v2.4b[0]
    smlal v3.8h, v1.8b, v2.8b
    subs x9, x9, 1
    b.ne 2b
    mov x0, 0
    svc 0
    spin
    mov x0, 0
    mov x8, 93  // exit
    svc 0
    .section .rodata
line: .ascii "account 1 1 job the loop\n"
"""


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    (folder / "program.S").write_text(PROGRAM)
    command = [COMPILER, "-static", "-nostdlib", folder / "program.S", "-o", folder / "program"]
    subprocess.run(command, check=True)
    return folder / "program"


def bench(*arguments):
    command = [sys.executable, ROOT / "bench", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def last_row(done):
    assert done.returncode == 0, done.stderr
    return [cell.strip() for cell in done.stdout.splitlines()[-1].strip("|").split("|")]


def test_only_the_instructions_of_an_account_count(program):
    done = bench("instructions", "loop_filter_v2", "--program", program)
    assert last_row(done) == ["`loop_filter_v2`", "the loop", "job", "4,003"]


def test_the_densest_loop_of_a_function_is_found(program):
    done = bench("inner_loops", program, "--cores")
    assert last_row(done) == ["`_start`", "4", "24", "6.0"]


def test_an_unknown_model_is_named(program):
    done = bench("instructions", "nope", "--program", program)
    assert done.returncode == 1
    assert "there is no model nope" in done.stderr
