"""usage: python_threads.py THREADS ITEMS

Sends numbers through a short queue to threads that add up their squares, and prints the sum.
"""

from __future__ import annotations

import queue
import sys
import threading

numbers: queue.Queue[int | None] = queue.Queue(maxsize=4)
total_lock = threading.Lock()
total = 0


def add_squares() -> None:
    global total
    while (number := numbers.get()) is not None:
        with total_lock:
            total += number * number


def main(threads: int, items: int) -> None:
    workers = [threading.Thread(target=add_squares) for _ in range(threads)]
    for worker in workers:
        worker.start()
    for number in [*range(items), *[None] * threads]:
        numbers.put(number)
    for worker in workers:
        worker.join()
    print(total)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
