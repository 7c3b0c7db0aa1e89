// The page of a comparison: the verdict, the locks side by side, and differential flame graphs.

/**
 * @typedef {"before" | "after"} When
 * @typedef {Record<When, {count: number, wait_ns: number}> & {stack: Frame[]}} SiteChange
 * @typedef {Partial<Record<When, Totals & {names: string[], totals_sampled: boolean}>> & {name: string, label: string,
 *            kind: string, nature: string, match: string, waiters: SiteChange[],
 *            holders: SiteChange[]}} Change
 * @typedef {{path: string, command: string, subtitle: string, duration_ns: number,
 *            paused_ns: number, account?: Record<string, number>}} Run
 */

/** @type {Record<When, Run> & {outcome: string, verdict: string[], notes: string[],
 *                              warnings: string[], locks: Change[]}} */
const comparison = JSON.parse(byId("report").textContent ?? "");
const nameFilter = /** @type {HTMLInputElement} */ (byId("filter"));
const perSecond = /** @type {HTMLInputElement} */ (byId("per-second"));
/** @type {When[]} */
const WHENS = ["before", "after"];
const MOST_CHANGES = 500;

/** @type {Change | null} */
let subject = null;

/** @param {When} when @param {number} [figure] @returns {number} */
function scaled(when, figure = 0) {
    const ns = comparison[when].duration_ns - comparison[when].paused_ns;
    return perSecond.checked && ns ? figure * 1e9 / ns : figure;
}

/** @param {number} before @param {number} after @returns {string} */
function asChange(before, after) {
    if (!before || !after)
        return before ? "\u25bc gone" : after ? "\u25b2 new" : "0%";
    const ratio = after / before;
    if (ratio >= 10)
        return `\u25b2 \u00d7${asCount(Math.round(ratio))}`;
    const percent = Math.max(-99, Math.round(100 * (ratio - 1)));
    return percent > 0 ? `\u25b2 +${percent}%` : percent < 0 ? `\u25bc \u2212${-percent}%` : "0%";
}

/** @param {string} id @param {string[]} titles @returns {HTMLElement} The body. */
function startTable(id, titles) {
    byId(id).replaceChildren();
    const row = add(add(byId(id), "thead"), "tr");
    titles.forEach(title => add(row, "th", title).className = "quiet");
    return add(byId(id), "tbody");
}

/** @param {HTMLElement} row @param {number[]} times @param {number} most */
function drawPair(row, times, most) {
    const pair = add(add(row, "td"), "span");
    pair.className = "pair";
    pair.title = "Before, and below it after";
    times.forEach(ns => add(pair, "span").style.width = `${100 * ns / (most || 1)}%`);
}

/** @param {Change} change @returns {number[]} */
function timesOf(change) {
    return WHENS.map(when => scaled(when, change[when]?.wait_ns));
}

/** @param {string} nature @returns {Change[]} */
function visibleChanges(nature) {
    const wanted = nameFilter.value.toLowerCase();
    const changes = comparison.locks.filter(
        change => change.nature === nature && change.label.toLowerCase().includes(wanted));
    const size = (/** @type {Change} */ change) => Math.abs(timesOf(change).reduce((a, b) => a - b));
    return perSecond.checked ? changes.sort((a, b) => size(b) - size(a)) : changes;
}

/** @param {HTMLElement} row @param {Change} change @param {number} most */
function drawChange(row, change, most) {
    const unseen = change.match === "unseen";
    /** @param {(totals: NonNullable<Change[When]>, when: When) => string} show */
    const addBoth = show => WHENS.forEach(when => {
        const totals = change[when];
        add(row, "td", totals ? show(totals, when) : unseen ? "?" : "\u2013");
    });
    const times = timesOf(change);
    row.tabIndex = 0;
    row.classList.toggle("chosen", change === subject);
    row.onclick = () => drawComparison(change === subject ? null : change);
    row.onkeydown = event => event.key !== "Enter" || row.click();
    add(row, "td", change.label);
    drawPair(row, times, most);
    addBoth((totals, when) =>
                (totals.totals_sampled ? "~" : "") + asDuration(scaled(when, totals.wait_ns)));
    add(row, "td", unseen ? "unseen" : asChange(times[0], times[1]));
    addBoth((totals, when) => asCount(Math.round(scaled(when, totals.contended))));
    addBoth(totals => totals.p99_wait_ns === undefined ? "?" : asDuration(totals.p99_wait_ns));
}

/** @param {string} nature */
function drawChanges(nature) {
    byId(nature).hidden = !comparison.locks.some(change => change.nature === nature);
    const body = startTable(`${nature}-table`, ["Lock", "", "Before", "After", "Change", "Waits before",
                                                "after", "99% within, before", "after"]);
    const changes = visibleChanges(nature);
    const most = changes.reduce((ns, change) => Math.max(ns, ...timesOf(change)), 0);
    changes.slice(0, MOST_CHANGES).forEach(change => drawChange(add(body, "tr"), change, most));
    if (!changes.length || changes.length > MOST_CHANGES)
        add(add(add(byId(`${nature}-table`), "tfoot"), "tr"), "td",
            changes.length ? `${asCount(changes.length - MOST_CHANGES)} more: filter to see them.`
                           : "No name matches the filter.");
}

function drawUses() {
    byId("uses").hidden = !WHENS.every(when => comparison[when].account);
    const body = startTable("uses-table", ["Use", "", "Before", "After", "Change"]);
    const most = Math.max(...WHENS.map(when => scaled(when, comparison[when].account?.total_ns)));
    for (const [key, words] of USES) {
        const times = WHENS.map(when => scaled(when, comparison[when].account?.[key]));
        const row = add(body, "tr");
        add(row, "td", words);
        drawPair(row, times, most);
        times.forEach(ns => add(row, "td", asDuration(ns)));
        add(row, "td", asChange(times[0], times[1]));
    }
}

/** @param {Change[]} changes @param {"waiters" | "holders"} side @returns {FlameNode} */
function changeTree(changes, side) {
    const root = flameChild(null, "all", "runtime", "");
    for (const change of changes.filter(each => each.match !== "unseen")) {
        for (const site of change[side]) {
            const [before, after] = WHENS.map(when => scaled(when, site[when].wait_ns));
            for (const node of flamePath(root, site.stack, `${change.kind} ${change.name}`)) {
                node.ns += before + after;
                node.beforeNs += before;
            }
        }
    }
    return root;
}

/** @type {FlameLook} */
function changeLook(node) {
    const [before, after] = [node.beforeNs, Math.max(0, node.ns - node.beforeNs)];
    const strength = Math.round(100 * Math.abs(after - before) / Math.max(before, after));
    const figures = `${asChange(before, after)}, ${asDuration(before)} \u2192 ${asDuration(after)}`;
    return {
        text: `${node.name} ${figures}`,
        hint: figures,
        colour: `color-mix(in srgb, var(${after > before ? "--more" : "--less"}) ${strength}%, var(--same))`,
    };
}

/** @param {Change} change @returns {string} */
function namesOf(change) {
    if (change.match === "unseen")
        return "Only one of the runs could see it, so it is not compared.";
    return WHENS.map(when => `${when}: ${change[when]?.names.slice(0, 8).join(", ") ?? "none"}` +
                             (Number(change[when]?.names.length) > 8 ? " and more" : "")).join("; ");
}

/** @param {Change | null} change Null stands for all contended locks that pass the filter. */
function drawComparison(change) {
    subject = change;
    ["lock", "unclassed", "rest"].forEach(drawChanges);
    drawUses();
    const changes = change ? [change] : visibleChanges("lock");
    byId("details").hidden = !changes.length;
    byId("show-all").hidden = !change;
    byId("subject").textContent = change ? change.label : "All locks above";
    byId("facts").textContent = change ? namesOf(change) : "Click a row to see one lock alone.";
    drawFlame(byId("holders"), changeTree(changes, "holders"), changeLook);
    drawFlame(byId("waiters"), changeTree(changes, "waiters"), changeLook);
}

document.title = `Before and after: ${comparison.after.command}`;
for (const when of WHENS) {
    const run = comparison[when];
    add(byId("runs"), "b", when === "before" ? "Before" : "After");
    const line = add(byId("runs"), "span");
    add(line, "code", run.command);
    add(line, "small", `${run.path}: ${run.subtitle}`);
}
comparison.warnings.forEach(warning => add(byId("warnings"), "p", `Warning: ${warning}`));
comparison.verdict.forEach(sentence => add(byId("verdict"), "p", sentence));
comparison.notes.forEach(note => add(byId("notes"), "p", note));
perSecond.checked = comparison.outcome === "depends_on_length";
perSecond.onchange = () => drawComparison(subject);
nameFilter.oninput = byId("show-all").onclick = () => drawComparison(null);
drawComparison(null);
