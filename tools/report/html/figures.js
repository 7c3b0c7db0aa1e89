// Elements, numbers and histograms. Text from the profile enters the page only as text nodes.
"use strict";

/**
 * @typedef {{function: string, signature?: string, file?: string, line?: number,
 *            runtime?: boolean}} Frame
 * @typedef {{count: number, wait_ns: number, stack: Frame[]}} Site
 * @typedef {{bucket: number, from_ns: number, below_ns?: number, count: number}} Bucket
 * @typedef {{contended: number, wait_ns: number, longest_wait_ns: number, p50_wait_ns?: number,
 *            p99_wait_ns?: number, timeouts: number, failed_trylocks: number, most_waiters: number,
 *            acquisitions?: number, holds?: number, hold_ns?: number, histogram: Bucket[]}} Totals
 * @typedef {Totals & {name: string, kind: string, what?: string, nature: string, instances: number,
 *            totals_sampled: boolean, speedup_at_most?: number, core_limit?: number,
 *            holder_asleep?: number, holder_preempted?: number, algorithm?: string, still_waiting: number, read?: Totals, write?: Totals,
 *            waiters: Site[], holders: Site[]}} Lock
 */

/** @param {string} id @returns {HTMLElement} */
function byId(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {HTMLElement} parent @param {string} tag @param {string} [text] @returns {HTMLElement} */
function add(parent, tag, text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    return element;
}

/** @param {number} ns @returns {string} */
function asDuration(ns) {
    const units = ["ns", "\u00b5s", "ms", "s"];
    let unit = 0;
    for (; ns >= 999.5 && unit + 1 < units.length; unit++)
        ns /= 1000;
    return `${unit > 0 && ns < 999.5 ? ns.toPrecision(3) : Math.round(ns)} ${units[unit]}`;
}

/** @param {number} count @returns {string} */
function asCount(count) {
    return count.toLocaleString("en-US");
}

/** @param {number} ratio @returns {string} */
function asTimes(ratio) {
    return ratio < 9.95 ? ratio.toFixed(ratio < 1.195 ? 2 : 1) : asCount(Math.round(ratio));
}

/** @param {number} fraction @returns {string} */
function asShare(fraction) {
    return fraction > 0 && fraction < 0.005 ? "<1%" : `${Math.round(100 * fraction)}%`;
}

/** @param {HTMLElement} parent @param {string} caption @param {Totals[]} sources */
function drawHistogram(parent, caption, sources) {
    /** @type {Map<number, Bucket>} */
    const buckets = new Map();
    for (const bucket of sources.flatMap(source => source.histogram)) {
        const before = buckets.get(bucket.bucket)?.count ?? 0;
        buckets.set(bucket.bucket, {...bucket, count: before + bucket.count});
    }
    const figure = add(parent, "figure");
    add(figure, "figcaption", buckets.size ? caption : `${caption} No waits.`).className = "quiet";
    if (!buckets.size)
        return;
    const chart = add(figure, "div");
    chart.className = "histogram";
    const first = Math.min(...buckets.keys());
    const last = Math.max(...buckets.keys());
    const tallest = Math.max(...[...buckets.values()].map(bucket => bucket.count));
    const labelEvery = Math.ceil((last - first + 1) / (caption ? 6 : 12));
    for (let index = first, labelled = -Infinity; index <= last; index++) {
        const column = add(chart, "div");
        column.className = "bucket";
        const bucket = buckets.get(index);
        if (!bucket)
            continue;
        const end = bucket.below_ns ? `to ${asDuration(bucket.below_ns)}` : "or more";
        column.title = `${asCount(bucket.count)} waits of ${asDuration(bucket.from_ns)} ${end}`;
        add(column, "div").style.height = `max(2px, ${100 * bucket.count / tallest}%)`;
        if (index - labelled >= labelEvery) {
            add(column, "span", asDuration(bucket.from_ns));
            labelled = index;
        }
    }
}
