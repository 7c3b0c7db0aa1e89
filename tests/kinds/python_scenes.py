"""Plants one kind of wait, and prints how long the threads waited. It follows scenes.h."""
import ctypes
import queue
import sys
import threading
import time

THREADS = 4
waited_ns = []
lock = threading.Lock()
jobs = queue.SimpleQueue()


def in_gil(thread):
    """Calls through PyDLL keep the GIL, so a thread that is not in one is waiting for it."""
    sleep = ctypes.PyDLL(None).usleep
    all_ready.wait()
    for _ in range(6):
        sleep(25000)
    waited_ns.append(time.monotonic_ns() - started[0] - 6 * 25000 * 1000)
    all_done.wait()  # ending a thread would take the GIL again


def in_lock(thread):
    for _ in range(2):
        began = time.monotonic_ns()
        with lock:
            waited_ns.append(time.monotonic_ns() - began)
            time.sleep(0.06)
        sum(range(400_000))  # so that the others wait for the GIL too


def in_pool(thread):
    """ThreadPoolExecutor's kind of queue, whose workers wake one another."""
    for _ in range(8):
        if thread == 0:
            time.sleep(0.05)
            for job in range(1, THREADS):
                jobs.put(job)
        else:
            began = time.monotonic_ns()
            jobs.get()
            waited_ns.append(time.monotonic_ns() - began)


started = []
all_ready = threading.Barrier(THREADS, lambda: started.append(time.monotonic_ns()))
all_done = threading.Barrier(THREADS)
scene = globals()[sys.argv[1]]
threads = [threading.Thread(target=scene, args=[i]) for i in range(1, THREADS)]
for each in threads:
    each.start()
scene(0)  # or this thread's waits for the GIL would go unmeasured
for each in threads:
    each.join()
print(sum(waited_ns))
