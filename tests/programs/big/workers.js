// Worker threads share a counter and are then terminated, while libuv's pool compresses and the
// process forks.
const assert = require("assert");
const {execFile} = require("child_process");
const {once} = require("events");
const {promisify} = require("util");
const {Worker, isMainThread, parentPort, workerData} = require("worker_threads");
const zlib = require("zlib");

const WORKERS = 6;
const ROUNDS = 30000;
const LOCK = 0;
const COUNTER = 1;

function count(shared) {
    for (let i = 0; i < ROUNDS; i++) {
        while (Atomics.exchange(shared, LOCK, 1) !== 0)
            Atomics.wait(shared, LOCK, 1);
        shared[COUNTER] += JSON.parse(JSON.stringify({step: [1]})).step[0];
        Atomics.store(shared, LOCK, 0);
        Atomics.notify(shared, LOCK, 1);
    }
    parentPort.postMessage("done");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
}

async function work(shared) {
    const worker = new Worker(__filename, {workerData: shared});
    await once(worker, "message");
    await worker.terminate();
}

async function compress(n) {
    const text = `line ${n}\n`.repeat(2000);
    assert.equal(await promisify(zlib.gunzip)(await promisify(zlib.gzip)(text)), text);
}

async function fork(n) {
    assert.equal((await promisify(execFile)("echo", [n])).stdout, `${n}\n`);
}

async function main() {
    const shared = new Int32Array(new SharedArrayBuffer(8));
    const times = (length, task) => Array.from({length}, (_, n) => task(n));
    await Promise.all(
        [...times(WORKERS, () => work(shared)), ...times(1000, compress), ...times(10, fork)]);
    assert.equal(shared[COUNTER], WORKERS * ROUNDS);
    console.log("ok");
}

if (isMainThread)
    main();
else
    count(workerData);
