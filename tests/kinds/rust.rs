//! Plants one kind of wait, and prints how long the threads waited. It follows scenes.h.
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{mpsc, Barrier, Condvar, Mutex, Once, RwLock};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

const THREADS: usize = 4;
const TURN: Duration = Duration::from_millis(60);
static WAITED_NS: AtomicU64 = AtomicU64::new(0);
static IS_HELD: AtomicBool = AtomicBool::new(false);
static HOT: Mutex<()> = Mutex::new(());

struct Shared {
    done: Mutex<bool>,
    rwlock: RwLock<()>,
    condvar: Condvar,
    once: Once,
    barrier: Barrier,
}

fn hold_long() {
    IS_HELD.store(true, SeqCst);
    sleep(Duration::from_millis(400));
}

macro_rules! timed {
    ($wait:expr) => {{
        let began = Instant::now();
        let result = $wait;
        WAITED_NS.fetch_add(began.elapsed().as_nanos() as u64, SeqCst);
        result
    }};
}

macro_rules! take_turns {
    ($take:expr) => {
        for _ in 0..2 {
            let guard = timed!($take);
            sleep(TURN);
            drop(guard);
            sleep(TURN / 10);
        }
    };
}

macro_rules! behind {
    ($thread:expr, $hold:expr, $wait:expr) => {
        if $thread == 0 {
            $hold;
        } else {
            while !IS_HELD.load(SeqCst) {
                sleep(Duration::from_millis(1));
            }
            drop(timed!($wait));
        }
    };
}

#[inline(never)]
fn in_mutex(shared: &Shared, _: usize) {
    take_turns!(shared.done.lock())
}

#[inline(never)]
fn in_static_mutex(_: &Shared, _: usize) {
    take_turns!(HOT.lock())
}

#[inline(never)]
fn in_rwlock(shared: &Shared, _: usize) {
    take_turns!(shared.rwlock.write())
}

#[inline(never)]
fn in_rwlock_read(shared: &Shared, thread: usize) {
    behind!(
        thread,
        drop((shared.rwlock.write(), hold_long())),
        shared.rwlock.read()
    )
}

#[inline(never)]
fn in_once(shared: &Shared, thread: usize) {
    behind!(
        thread,
        shared.once.call_once(hold_long),
        shared.once.call_once(hold_long)
    )
}

#[inline(never)]
fn in_barrier(shared: &Shared, thread: usize) {
    behind!(
        thread,
        (hold_long(), shared.barrier.wait()),
        shared.barrier.wait()
    )
}

#[inline(never)]
fn in_stdout(_: &Shared, thread: usize) {
    behind!(
        thread,
        drop((std::io::stdout().lock(), hold_long())),
        print!(" ")
    )
}

#[inline(never)]
fn in_condvar(shared: &Shared, thread: usize) {
    let announce_late = || {
        hold_long();
        *shared.done.lock().unwrap() = true;
        shared.condvar.notify_all();
    };
    behind!(
        thread,
        announce_late(),
        shared
            .condvar
            .wait_while(shared.done.lock().unwrap(), |done| !*done)
    )
}

#[inline(never)]
fn in_channel(_: &Shared, _: usize) {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(hold_long()));
    timed!(receiver.recv()).unwrap()
}

#[inline(never)]
fn in_park(_: &Shared, _: usize) {
    timed!(thread::park_timeout(Duration::from_millis(400)))
}

#[cfg(parking_lot)]
#[inline(never)]
fn in_parking_lot(_: &Shared, _: usize) {
    static LOCK: parking_lot::Mutex<()> = parking_lot::const_mutex(());
    take_turns!(LOCK.lock())
}

fn main() {
    let scene = match std::env::args().nth(1).unwrap().as_str() {
        "in_mutex" => in_mutex,
        "in_static_mutex" => in_static_mutex,
        "in_rwlock" => in_rwlock,
        "in_rwlock_read" => in_rwlock_read,
        "in_once" => in_once,
        "in_barrier" => in_barrier,
        "in_stdout" => in_stdout,
        "in_condvar" => in_condvar,
        "in_channel" => in_channel,
        "in_park" => in_park,
        #[cfg(parking_lot)]
        "in_parking_lot" => in_parking_lot,
        other => panic!("there is no scene {other}"),
    };
    let shared = &Shared {
        done: Mutex::new(false),
        rwlock: RwLock::new(()),
        condvar: Condvar::new(),
        once: Once::new(),
        barrier: Barrier::new(THREADS),
    };
    thread::scope(|scope| {
        for thread in 0..THREADS {
            scope.spawn(move || scene(shared, thread));
        }
    });
    println!("{}", WAITED_NS.load(SeqCst));
}
