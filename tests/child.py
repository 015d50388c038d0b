"""Python in a child process, under a cap on memory and time, for tests of what could hang or crash."""

import resource
import subprocess
import sys
import textwrap

GIGABYTE = 2**30


def run_capped(code, *arguments, memory=3 * GIGABYTE, seconds=120, file_size=None, **options):
    """Run code that finds `bc` and `np` imported. The time cap only stops a hang, so it is generous."""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
        if file_size is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))

    program = f"import sys\nimport numpy as np\nimport bayescens as bc\n{textwrap.dedent(code)}"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, preexec_fn=cap, timeout=seconds, check=False, **options)


def printed(code, *arguments, **caps):
    """What the code prints, where it must end well."""
    done = run_capped(code, *arguments, **caps)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
