"""Runs a command within a time limit, and prints what it used as the last line.

Linux counts the memory of the parent in a child's peak, so the parent must be as small as this.
"""

import os
import signal
import sys


def main() -> None:
    limit, *command = sys.argv[1:]
    child = os.posix_spawn(command[0], command, os.environ)
    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGALRM))
    signal.setitimer(signal.ITIMER_REAL, float(limit))
    _, status, usage = os.wait4(child, 0)
    signal.setitimer(signal.ITIMER_REAL, 0)
    cpu = usage.ru_utime + usage.ru_stime
    print(f"\n{os.waitstatus_to_exitcode(status)} {cpu} {1024 * usage.ru_maxrss}")


if __name__ == "__main__":
    main()
