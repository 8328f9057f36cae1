"""Windows' ways to end a tree of processes, and to send Ctrl-C to one."""

import contextlib
import ctypes
import functools
import subprocess
import sys
from typing import Any

CREATE_NO_WINDOW = 0x08000000
"""With this flag a process gets a hidden console of its own."""
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_RIGHTS_TO_ASSIGN = 0x0101
"""These are PROCESS_SET_QUOTA and PROCESS_TERMINATE."""
_MAX_SECONDS_TO_SEND = 5
# Ctrl-C goes to all processes of the sender's console. So another process joins the receiver's.
_SEND_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
if kernel.AttachConsole(int(sys.argv[1])):
    kernel.SetConsoleCtrlHandler(None, True)
    kernel.GenerateConsoleCtrlEvent(0, 0)
"""


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION on 64-bit Windows, of which only the flags are used."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("other_limits", ctypes.c_uint64 * 15),
    )


@functools.cache
def _load_kernel() -> Any:
    kernel = vars(ctypes)["WinDLL"]("kernel32")
    kernel.CreateJobObjectW.restype = ctypes.c_void_p
    kernel.OpenProcess.restype = ctypes.c_void_p
    return kernel


class JobObject:
    """A process and all that it starts. Windows kills them when the job's handle is closed."""

    def __init__(self, pid: int) -> None:
        kernel = _load_kernel()
        self._job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
        process = ctypes.c_void_p(kernel.OpenProcess(_RIGHTS_TO_ASSIGN, False, pid))
        try:
            is_limited = kernel.SetInformationJobObject(
                self._job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
            )
            if not (is_limited and kernel.AssignProcessToJobObject(self._job, process)):
                raise vars(ctypes)["WinError"]()
        finally:
            kernel.CloseHandle(process)

    def kill(self) -> None:
        """Kill all processes of the job."""
        kernel = _load_kernel()
        kernel.TerminateJobObject(self._job, 1)
        kernel.CloseHandle(self._job)


def allow_ctrl_c() -> None:
    """Undo any inherited order to ignore Ctrl-C, for this process and those that it starts."""
    _load_kernel().SetConsoleCtrlHandler(None, False)


def send_ctrl_c(pid: int) -> None:
    """Send Ctrl-C to all processes that share the console of this one."""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):  # it is killed soon in any case
        subprocess.run(
            [sys.executable, "-I", "-S", "-c", _SEND_CTRL_C, str(pid)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            creationflags=CREATE_NO_WINDOW,
            timeout=_MAX_SECONDS_TO_SEND,
        )
