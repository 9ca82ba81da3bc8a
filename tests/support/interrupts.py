import _thread
import threading
import time


def interrupt_when_busy():
    """Press Ctrl-C once this process has done 0.3 s more of work, however long that takes."""
    due = time.process_time() + 0.3

    def watch():
        while time.process_time() < due:
            time.sleep(0.01)
        _thread.interrupt_main()

    threading.Thread(target=watch, daemon=True).start()
