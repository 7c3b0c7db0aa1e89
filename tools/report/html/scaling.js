// The predicted scaling: speed against cores, as each lock alone would limit it.

const CORES = [1, 2, 4, 8, 16, 32, 64, 128];
const CURVE_COLOURS = ["#d55e00", "#0072b2", "#009e73", "#cc79a7"];

/**
 * @param {Element} parent @param {string} tag @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
function addToChart(parent, tag, attributes, text = "") {
    const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes))
        element.setAttribute(name, String(value));
    element.textContent = text;
}

/** @param {Lock[]} locks @param {number | undefined} cpus */
function drawScaling(locks, cpus) {
    const limits = locks.flatMap(lock => lock.core_limit ? [{lock, cores: lock.core_limit}] : [])
                        .sort((a, b) => a.cores - b.cores).slice(0, CURVE_COLOURS.length);
    byId("scaling").hidden = !limits.length;
    const chart = byId("curves");
    const most = CORES[CORES.length - 1];
    const x = (/** @type {number} */ cores) => 50 + 55 * Math.log2(cores);
    const y = (/** @type {number} */ speed) => 185 - 25 * Math.log2(speed);
    for (const cores of CORES) {
        addToChart(chart, "line", {x1: x(1), x2: x(most), y1: y(cores), y2: y(cores)});
        addToChart(chart, "text", {x: x(1) - 22, y: y(cores) + 4}, `${cores}\u00d7`);
        addToChart(chart, "text", {x: x(cores), y: 202}, String(cores));
    }
    addToChart(chart, "text", {x: (x(1) + x(most)) / 2, y: 218}, "cores");
    addToChart(chart, "polyline", {points: `${x(1)},${y(1)} ${x(most)},${y(most)}`, class: "ideal"});
    if (cpus && cpus >= 1 && cpus <= most) {
        addToChart(chart, "polyline", {points: `${x(cpus)},${y(1)} ${x(cpus)},${y(most / 1.5)}`, class: "ideal"});
        addToChart(chart, "text", {x: x(cpus), y: y(most) + 10}, "this run");
    }
    for (const [index, {cores}] of [...limits.entries()].reverse()) {
        const top = Math.min(cores, most);
        addToChart(chart, "polyline", {points: `${x(1)},${y(1)} ${x(top)},${y(top)} ${x(most)},${y(top)}`,
                                       stroke: CURVE_COLOURS[index]});
    }
    for (const [index, {lock, cores}] of limits.entries())
        add(byId("limits"), "p", `${lock.name}: held all the time at ${asTimes(cores)} cores`)
            .style.borderColor = CURVE_COLOURS[index];
}
