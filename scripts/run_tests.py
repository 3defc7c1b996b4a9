"""Install mibci with its development tools into .venv, and run the tests. Arguments go to pytest."""

import sys

from install import install, run

if __name__ == "__main__":
    run(install("dev"), "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", *sys.argv[1:])
