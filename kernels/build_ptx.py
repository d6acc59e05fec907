"""Compiles the kernels to st3d.ptx with NVRTC, and has ptxas assemble that. Needs no GPU."""

import argparse
import ctypes
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

KERNELS = Path(__file__).resolve().parent
NVIDIA = Path(sysconfig.get_path("platlib")) / "nvidia"
ARCHITECTURES = ("sm_70", "sm_80", "sm_90")


def compile_to_ptx() -> str:
    library = NVIDIA / "cuda_nvrtc/lib"
    ctypes.CDLL(str(next(library.glob("libnvrtc-builtins.so.*"))))
    nvrtc = ctypes.CDLL(str(library / "libnvrtc.so.12"))
    sources = sorted([*KERNELS.glob("*.cu"), *KERNELS.glob("*.cuh")])
    strings = ctypes.c_char_p * len(sources)
    texts = strings(*(source.read_bytes() for source in sources))
    names = strings(*(source.name.encode() for source in sources))
    program = ctypes.c_void_p()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), b'#include "all.cu"\n', b"st3d", len(sources), texts, names)

    def fetch(what: str) -> str:
        size = ctypes.c_size_t()
        getattr(nvrtc, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        text = ctypes.create_string_buffer(size.value)
        getattr(nvrtc, f"nvrtcGet{what}")(program, text)
        return text.value.decode()

    options = (ctypes.c_char_p * 2)(b"--gpu-architecture=compute_70", b"--std=c++17")
    if nvrtc.nvrtcCompileProgram(program, len(options), options) != 0 or fetch("ProgramLog"):
        sys.exit(fetch("ProgramLog"))
    return fetch("PTX")


def assemble(ptx: Path) -> None:
    """Prints what each kernel uses, and fails if one spills."""
    rows: dict[str, list[str]] = {}
    shared_bytes = {}
    for architecture in ARCHITECTURES:
        command = [str(NVIDIA / "cuda_nvcc/bin/ptxas"), "-v", f"-arch={architecture}", "-o", "/dev/null", str(ptx)]
        log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
        for entry in log.split("Compiling entry function '")[1:]:
            name = entry.split("'")[0]
            if " 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads" not in entry:
                sys.exit(f"{name} uses local memory on {architecture}:\n{entry}")
            rows.setdefault(name, []).extend(re.findall(r"Used (\d+) registers", entry))
            shared_bytes[name] = sum(map(int, re.findall(r"(\d+) bytes smem", entry)))
    print(f"| Kernel | Registers on {', '.join(ARCHITECTURES)} | Shared memory, bytes |\n|---|---|---|")
    for name, registers in sorted(rows.items()):
        print(f"| `{name}` | {', '.join(registers)} | {shared_bytes[name]} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if st3d.ptx is stale, and write nothing")
    ptx = KERNELS / "st3d.ptx"
    if not parser.parse_args().check:
        ptx.write_text(compile_to_ptx())
    elif ptx.read_text() != compile_to_ptx():
        sys.exit("kernels/st3d.ptx is stale: run `make ptx`")
    assemble(ptx)


if __name__ == "__main__":
    main()
