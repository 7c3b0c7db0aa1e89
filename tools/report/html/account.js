// The account of the threads' time, as a bar for each thread name.

/**
 * @typedef {{running_ns: number, cpu_wait_ns: number, locks_ns: number, idle_ns: number,
 *            io_and_sleep_ns: number, unexplained_ns: number}} Uses
 * @typedef {Uses & {name?: string, threads: number, total_ns: number}} Account
 * @typedef {Account & {by_thread_name: Account[]}} WholeAccount
 */

/** @type {[keyof Uses, string][]} */
const USES = [
    ["running_ns", "running"], ["cpu_wait_ns", "waiting for a CPU"], ["locks_ns", "locks"],
    ["idle_ns", "idle"], ["io_and_sleep_ns", "I/O and sleep"], ["unexplained_ns", "unexplained"],
];

/** @param {HTMLElement} parent @param {string} label @param {Account} account */
function drawAccountRow(parent, label, account) {
    add(parent, "span", label);
    const bar = add(parent, "div");
    bar.className = "uses";
    for (const [key, words] of USES.filter(([key]) => account[key])) {
        const share = account[key] / account.total_ns;
        const part = add(bar, "span", share >= 0.05 ? asShare(share) : "");
        part.dataset.use = key;
        part.style.width = `${100 * share}%`;
        part.title = `${words}: ${asDuration(account[key])}, ${asShare(share)}`;
    }
    add(parent, "span", asDuration(account.total_ns)).className = "quiet";
}

/** @param {WholeAccount | undefined} account */
function drawAccount(account) {
    byId("account").hidden = !account;
    if (!account)
        return;
    for (const [key, words] of USES) {
        add(byId("legend"), "i").dataset.use = key;
        add(byId("legend"), "span", words);
    }
    const bars = byId("bars");
    if (account.by_thread_name.length !== 1)
        drawAccountRow(bars, `All ${asCount(account.threads)} threads`, account);
    for (const named of account.by_thread_name) {
        const count = named.threads > 1 ? ` \u00d7${asCount(named.threads)}` : "";
        drawAccountRow(bars, (named.name ?? "(unnamed)") + count, named);
    }
}
