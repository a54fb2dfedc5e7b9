"""Instructions for each tool and layer on Arm and RISC-V, counted under qemu, and Arm cycles.

It needs CMake, Ninja, qemu-user and Debian's cross compilers. It fails if two targets give
different output.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

from shared import emulation, machine_code
from shared.emulation import Account, Target

WEIGHTS = emulation.ROOT / "weights"
DEFAULT_MODELS = (
    "video_filter_fast",
    "video_filter",
    "loop_filter_fast_v2",
    "loop_filter_v2",
    "loop_filter_depth_v2",
    "atlas_filter_v2",
    "interpolate_v3",
    "image_codec_v2",
    "pad_policy_v2",
    "depth_extended_16_v2",
    "depth_published_16_v2",
    "depth_codec",
)
# The blocks that llvm-mca sees hold this share of the instructions. The rest count at their rate.
MODELLED_SHARE = 0.99


def job_of(model: str) -> str:
    """Returns the job of pelnet-count for a shipped model or a weights file."""
    file = WEIGHTS / f"{model}.safetensors" if Path(model).suffix == "" else Path(model)
    if not file.is_file():
        raise SystemExit(f"there is no model {model}")
    with file.open("rb") as stream:
        header = json.loads(stream.read(int.from_bytes(stream.read(8), "little")))
    tool = json.loads(header["__metadata__"]["pelnet"])["tool"]
    return "depth_filter" if file.stem.startswith("loop_filter_depth") else str(tool)


def default_size(job: str) -> str:
    """The video filter's estimator costs the same for any frame, so its frames are not small."""
    return {"video_filter": "1280x720", "layers": "176x144"}.get(job, "352x288")


class Program:
    """pelnet-count for one target."""

    def __init__(self, target: Target, file: Path) -> None:
        self.target = target
        self.file = file
        self.plugin = emulation.build_plugin(target)
        self.code: list[machine_code.Instruction] = []
        self.index_of: dict[int, int] = {}

    def run(self, job: str, model: str, size: str, clip: Path | None) -> tuple[list[Account], str]:
        arguments = [job, model, self.target.isa, size, *([clip] if clip else [])]
        return emulation.run_job(self.target, self.file, self.plugin, arguments)

    def code_of(self, block: emulation.Block) -> list[machine_code.Instruction]:
        if not self.code:
            self.code = machine_code.disassemble(self.target.triple, self.file)
            self.index_of = {one.address: index for index, one in enumerate(self.code)}
        first = self.index_of[block.address]
        return self.code[first : first + block.length]

    def cycles(self, account: Account, core: str) -> float:
        wanted = MODELLED_SHARE * account.instructions
        busiest = []
        modelled = 0
        for block in sorted(account.blocks, key=lambda one: one.instructions, reverse=True):
            if modelled >= wanted:
                break
            busiest.append(block)
            modelled += block.instructions
        each = machine_code.cycles([self.code_of(block) for block in busiest], core)
        total = sum(cycles * block.runs for cycles, block in zip(each, busiest, strict=True))
        return total * account.instructions / modelled

    def print_functions(self, account: Account, count: int) -> None:
        totals: Counter[str] = Counter()
        for block in account.blocks:
            totals[self.code_of(block)[0].function] += block.instructions
        for function, instructions in totals.most_common(count):
            print(f"  {instructions / account.amount:10.1f}  {function[:140]}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=DEFAULT_MODELS, help="names or files")
    parser.add_argument(
        "--targets",
        nargs="+",
        choices=emulation.TARGETS,
        default=["neon_dot"],
        metavar="TARGET",
        help=f"any of {', '.join(emulation.TARGETS)}; the default is neon_dot",
    )
    parser.add_argument("--layers", action="store_true", help="count the network alone, by layer")
    parser.add_argument("--cycles", action="store_true", help="add llvm-mca's estimates")
    parser.add_argument("--functions", type=int, default=0, help="list this many of the busiest")
    parser.add_argument("--size", help="WIDTHxHEIGHT in samples, or with --layers in positions")
    parser.add_argument("--clip", type=Path, help="raw 8-bit 4:2:0 frames, or a 16-bit depth map")
    parser.add_argument("--clang", help="build with this Clang, and not with GCC")
    parser.add_argument("--program", type=Path, help="use this static build of pelnet-count")
    arguments = parser.parse_args()
    if arguments.clip and not arguments.size:
        parser.error("--clip needs --size")
    return arguments


def cells_of(program: Program, account: Account, with_cycles: bool) -> list[str]:
    cells = [f"{account.instructions / account.amount:,.0f}"]
    for core in program.target.cores if with_cycles else ():
        cells.append(f"{program.cycles(account, core) / account.amount:,.0f}")
    return cells


def print_model(model: str, programs: list[Program], arguments: argparse.Namespace) -> None:
    job = "layers" if arguments.layers else job_of(model)
    size = arguments.size or default_size(job)
    results = [program.run(job, model, size, arguments.clip) for program in programs]
    if len({output_hash for _, output_hash in results}) > 1:
        raise SystemExit(f"the output of {model} differs between the targets")
    for accounts in zip(*(accounts for accounts, _ in results), strict=True):
        cells = [f"`{model}`", accounts[0].label, accounts[0].unit]
        for program, account in zip(programs, accounts, strict=True):
            cells += cells_of(program, account, arguments.cycles)
        print(f"| {' | '.join(cells)} |", flush=True)
        for program, account in zip(programs, accounts, strict=True):
            if arguments.functions > 0:
                program.print_functions(account, arguments.functions)


def main() -> None:
    arguments = parse_arguments()
    if arguments.cycles:
        machine_code.find_llvm_mca()
    programs = []
    titles = ["Model", "Part", "Unit"]
    for name in arguments.targets:
        target = emulation.TARGETS[name]
        file = arguments.program or emulation.build_program(target, arguments.clang)
        programs.append(Program(target, file))
        titles.append(f"`{name}`")
        if arguments.cycles:
            titles += [f"{core} cycles" for core in target.cores]
    print(f"| {' | '.join(titles)} |\n|{'---|' * len(titles)}")
    for model in arguments.models:
        print_model(model, programs, arguments)
