import java.util.concurrent.Executors;

/** Plants one kind of wait, and prints how long the threads waited. It follows scenes.h. */
public class Scenes {
    public static void main(String[] arguments) throws Exception {
        final Object monitor = new Object();
        final long[] waited = {0};
        final var pool = Executors.newFixedThreadPool(1);
        pool.submit(() -> {}).get();
        if (arguments[0].equals("in_pool")) {
            final long began = System.nanoTime();
            Thread.sleep(2000);
            waited[0] = System.nanoTime() - began;
        } else {
            final java.util.concurrent.Future<?> waiter;
            synchronized (monitor) {
                waiter = pool.submit(() -> {
                    final long began = System.nanoTime();
                    synchronized (monitor) {
                        waited[0] = System.nanoTime() - began;
                    }
                });
                Thread.sleep(2000);
            }
            waiter.get();
        }
        pool.shutdown();
        System.out.println(waited[0]);
    }
}
