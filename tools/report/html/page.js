// The page: the verdict, the tables, and the details of the chosen lock.

/**
 * @typedef {{title: string, value: (lock: Lock) => number | string,
 *            show?: (value: number) => string, optional?: boolean}} Column
 * @typedef {{id: string, locks: Lock[], columns: Column[], sortedBy: Column,
 *            descending: boolean}} Table
 */

/** @type {{command: string, subtitle: string, verdict: string[], notes: string[], warnings: string[],
 *          advice: string[], lost_ns: number, idle_ns: number, unclassed_ns: number,
 *          account?: WholeAccount, usable_cpus?: number, locks: Lock[], findings: Finding[]}} */
const report = JSON.parse(byId("report").textContent ?? "");
const filter = /** @type {HTMLInputElement} */ (byId("filter"));
const MOST_ROWS = 500;

/** @type {Lock | null} */
let chosen = null;

/**
 * @param {string} id @param {string} nature @param {string} timeTitle @param {number} whole
 * @returns {Table}
 */
function makeTable(id, nature, timeTitle, whole) {
    const locks = report.locks.filter(lock => lock.nature === nature);
    /** @type {Column[]} */
    const all = [
        {title: "Lock", value: lock => lock.name + (lock.instances > 1 ? ` \u00d7${lock.instances}` : "")},
        {title: "Kind", value: lock => lock.what ?? lock.kind},
        {title: timeTitle, value: lock => lock.wait_ns, show: asDuration},
        {title: "Share", value: lock => lock.wait_ns / (whole || 1), show: asShare},
        {title: "Speed-up at most", value: lock => lock.speedup_at_most ?? 0, optional: true,
         show: ratio => `${asTimes(ratio)}\u00d7`},
        {title: "Core limit", value: lock => lock.core_limit ?? 0, show: asTimes, optional: true},
        {title: "Waits", value: lock => lock.contended, show: asCount},
        {title: "Median", value: lock => lock.p50_wait_ns ?? 0, show: asDuration},
        {title: "99% within", value: lock => lock.p99_wait_ns ?? 0, show: asDuration},
        {title: "Longest", value: lock => lock.longest_wait_ns, show: asDuration},
        {title: "Timed out", value: lock => lock.timeouts, show: asCount, optional: true},
        {title: "Failed tries", value: lock => lock.failed_trylocks, show: asCount, optional: true},
        {title: "Taken", value: lock => lock.acquisitions ?? 0, show: asCount, optional: true},
        {title: "Held", value: lock => lock.hold_ns ?? 0, show: asDuration, optional: true},
    ];
    const columns = all.filter(column => !column.optional || locks.some(column.value));
    byId(id).hidden = !locks.length;
    return {id, locks, columns, sortedBy: columns[2], descending: true};
}

const tables = [
    makeTable("contended", "lock", "Time lost", report.lost_ns),
    makeTable("unclassed", "unclassed", "Time", report.unclassed_ns),
    makeTable("idle", "rest", "Time idle", report.idle_ns),
];

/** @param {Table} table @returns {Lock[]} */
function visibleLocks(table) {
    const wanted = filter.value.toLowerCase();
    const direction = table.descending ? -1 : 1;
    return table.locks.filter(lock => lock.name.toLowerCase().includes(wanted)).sort((a, b) => {
        const [left, right] = [table.sortedBy.value(a), table.sortedBy.value(b)];
        return direction * (Number(left > right) - Number(left < right));
    });
}

/** @param {Table} table @param {HTMLElement} row */
function drawHeadings(table, row) {
    for (const column of table.columns) {
        const heading = add(row, "th");
        if (column === table.sortedBy)
            heading.setAttribute("aria-sort", table.descending ? "descending" : "ascending");
        add(heading, "button", column.title).onclick = () => {
            table.descending = column === table.sortedBy ? !table.descending : Boolean(column.show);
            table.sortedBy = column;
            drawTable(table);
        };
    }
}

/** @param {Table} table */
function drawTable(table) {
    const element = byId(`${table.id}-table`);
    element.replaceChildren();
    drawHeadings(table, add(add(element, "thead"), "tr"));
    const body = add(element, "tbody");
    const locks = visibleLocks(table);
    for (const lock of locks.slice(0, MOST_ROWS)) {
        const row = add(body, "tr");
        row.tabIndex = 0;
        row.classList.toggle("chosen", lock === chosen);
        row.onclick = () => choose(lock === chosen ? null : lock);
        row.onkeydown = event => event.key !== "Enter" || row.click();
        for (const column of table.columns) {
            const value = column.value(lock);
            const mark = lock.totals_sampled ? "~" : "";
            const figure = value && column.show ? mark + column.show(Number(value)) : "";
            add(row, "td", column.show ? figure : String(value));
        }
    }
    if (!locks.length || locks.length > MOST_ROWS)
        add(add(add(element, "tfoot"), "tr"), "td",
            locks.length ? `${asCount(locks.length - MOST_ROWS)} more: sort or filter to see them.`
                         : "No name matches the filter.");
}

/** @param {Lock} lock @returns {string} */
function factsOf(lock) {
    return [
        lock.algorithm && `algorithm: ${lock.algorithm}`,
        lock.most_waiters && `up to ${asCount(lock.most_waiters)} waiting at once`,
        lock.holds && `held ${asDuration((lock.hold_ns ?? 0) / lock.holds)} on average`,
        (lock.holder_asleep ?? 0) >= 0.1 && `holder asleep or in I/O for ${asShare(lock.holder_asleep ?? 0)} of the waiting`,
        (lock.holder_preempted ?? 0) >= 0.1 && `holder preempted for ${asShare(lock.holder_preempted ?? 0)} of the waiting`,
        lock.still_waiting && `${asCount(lock.still_waiting)} still waiting when the profile ends`,
    ].filter(Boolean).join("; ");
}

/** @param {Lock | null} lock Null stands for all contended locks that pass the filter. */
function choose(lock) {
    chosen = lock;
    tables.forEach(drawTable);
    const locks = lock ? [lock] : visibleLocks(tables[0]);
    byId("details").hidden = !locks.length;
    byId("show-all").hidden = !lock;
    byId("subject").textContent = lock ? `${lock.what ?? lock.kind} ${lock.name}` : "All locks above";
    byId("facts").textContent = lock ? factsOf(lock) : "Click a row to see one lock alone.";
    const histograms = byId("histograms");
    histograms.replaceChildren();
    if (lock?.read && lock.write) {
        drawHistogram(histograms, "Writers:", [lock.write]);
        drawHistogram(histograms, "Readers:", [lock.read]);
    } else {
        drawHistogram(histograms, "", locks);
    }
    drawFlame(byId("holders"), flameTree(locks, "holders"), 14);
    drawFlame(byId("waiters"), flameTree(locks, "waiters"), 196);
}

document.title = `Lock profile of ${report.command}`;
byId("command").textContent = report.command;
byId("run").textContent = report.subtitle;
report.warnings.forEach(warning => add(byId("warnings"), "p", `Warning: ${warning}`));
report.findings.forEach(finding => drawFinding(byId("findings"), finding));
report.verdict.forEach(sentence => add(byId("verdict"), "p", sentence));
report.advice.forEach(sentence => add(byId("verdict"), "p", `Advice: ${sentence}`));
drawAccount(report.account);
drawScaling(report.locks, report.usable_cpus);
report.notes.forEach(note => add(byId("notes"), "p", note));
filter.oninput = byId("show-all").onclick = () => choose(null);
choose(null);
