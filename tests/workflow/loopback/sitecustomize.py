"""Keeps every process of a test on loopback: another address is refused before it is used."""

import os
import socket
import sys


def _refuse_other_hosts(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        sock, address = arguments
        if sock.family != socket.AF_UNIX and address[0] not in ("127.0.0.1", "::1"):
            with open(os.environ["REFUSED_ADDRESSES"], "a") as log:
                print(event, address, file=log)
            raise PermissionError(f"{event} {address} is not on loopback")


sys.addaudithook(_refuse_other_hosts)
