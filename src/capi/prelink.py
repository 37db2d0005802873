"""Merge the core into one object that holds only what the public header reaches.

The core's functions have short, plain names. A shared library could hide them when it is linked, but a static one
would hand them to its users, to clash with their own.

Usage: prelink.py HEADER OUTPUT OBJCOPY COMPILER... -- ARCHIVE...
"""

import re
import subprocess
import sys
from pathlib import Path


def main() -> None:
    header, output, objcopy, *rest = sys.argv[1:]
    compiler, archives = rest[: rest.index("--")], rest[rest.index("--") + 1 :]
    exports = re.findall(r"^VW_API [^(]*?(vw_\w+)\(", Path(header).read_text(), re.MULTILINE)
    roots = [f"-Wl,--require-defined={name}" for name in exports]
    merge = ["-r", "-nostdlib", "-Wl,--gc-sections,--force-group-allocation", *roots]
    subprocess.run(
        [*compiler, *merge, "-Wl,--start-group", *archives, "-Wl,--end-group", "-o", output], check=True
    )
    subprocess.run([objcopy, *(f"--keep-global-symbol={name}" for name in exports), output], check=True)


if __name__ == "__main__":
    main()
