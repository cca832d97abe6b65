"""Runs a command in a network namespace that has only loopback, where the system allows one.

Gazebo's discovery listens on every address, whatever GZ_IP says.
"""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys

UNSHARE = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
INSIDE = "--inside"
SIOCSIFFLAGS, IFF_UP, IFF_MULTICAST = 0x8914, 0x1, 0x1000


def bring_loopback_up():
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP | IFF_MULTICAST))


def main(command):
    enter = [*UNSHARE, sys.executable, __file__, INSIDE]
    if command[0] == INSIDE:
        bring_loopback_up()
        command = command[1:]
    elif shutil.which("unshare") and subprocess.run([*enter, "true"], capture_output=True).returncode == 0:
        command = [*enter, *command]
    else:
        print("This system allows no network namespace, so the tests share its loopback.", flush=True)
    os.execvp(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
