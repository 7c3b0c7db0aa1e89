import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.Collections;

/** Monitors, parking and safepoints, which HotSpot builds on mutexes, condvars and semaphores. */
public class Threads {
    static final int THREADS = 8, ROUNDS = 10000;
    static long total;

    static synchronized void add(long amount) {
        total += amount;
    }

    public static void main(String[] arguments) throws Exception {
        var queue = new ArrayBlockingQueue<long[]>(4, true);
        var barrier = new CyclicBarrier(THREADS, System::gc);
        Callable<Void> work = () -> {
            for (int i = 0; i < ROUNDS; i++) {
                long[] message = new long[1000];
                message[0] = i;
                queue.put(message);
                add(queue.poll(1, TimeUnit.MINUTES)[0]);
                if (i % 2000 == 0)
                    barrier.await();
            }
            return null;
        };
        var pool = Executors.newFixedThreadPool(THREADS);
        var results = pool.invokeAll(Collections.nCopies(THREADS, work));
        pool.shutdown();
        for (var result : results)
            result.get();
        System.out.println(total == (long)THREADS * ROUNDS * (ROUNDS - 1) / 2 ? "ok" : total);
    }
}
