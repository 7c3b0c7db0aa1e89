// usage: account [fixed]. Rust's locks are futexes, and never reach pthread's.
use std::sync::{mpsc, Arc, Condvar, Mutex};
use std::thread;

fn withdraw(balance: &Mutex<i32>, fixed: bool) {
    let mut guard = balance.lock().unwrap();
    if *guard >= 70 {
        if !fixed {
            drop(guard);
            guard = balance.lock().unwrap();
        }
        *guard -= 70;
    }
}

fn main() {
    let fixed = std::env::args().len() > 1;
    let shared = Arc::new((Mutex::new(100), Mutex::new(0), Condvar::new()));
    let (sender, receiver) = mpsc::channel();
    for _ in 0..2 {
        let (shared, sender) = (shared.clone(), sender.clone());
        thread::spawn(move || {
            withdraw(&shared.0, fixed);
            *shared.1.lock().unwrap() += 1;
            shared.2.notify_one();
            sender.send(()).unwrap();
        });
    }
    drop(shared.2.wait_while(shared.1.lock().unwrap(), |done| *done < 2));
    assert_eq!(receiver.iter().take(2).count(), 2);
    assert_eq!(*shared.0.lock().unwrap(), 30);
}
