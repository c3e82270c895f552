"""Be a run's warm worker, on the listening socket whose file number is given."""

import socket
import sys

from misty._run.worker.server import serve

serve(socket.socket(fileno=int(sys.argv[1])))
