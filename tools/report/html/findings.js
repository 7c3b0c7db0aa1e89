// What the checks found. A cycle is drawn as a ring of threads and the locks between them.

/**
 * @typedef {{verb: string, phrase: string, lock: string, description: string, address: string,
 *            stack: Frame[]}} Fact
 * @typedef {{tid: number, name?: string, facts: Fact[]}} Party
 * @typedef {{check: string, headline: string, pid: number, cycle: boolean,
 *            threads: Party[]}} Finding
 * @typedef {{label: string, title: string, isLock: boolean, onwards: string}} Stop
 */

/**
 * @param {Element} parent @param {string} tag @param {Record<string, string | number>} attributes
 * @param {string} [text] @returns {Element}
 */
function addShape(parent, tag, attributes, text = "") {
    const shape = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes))
        shape.setAttribute(name, String(value));
    shape.textContent = text;
    return shape;
}

/** @param {Party} party @returns {string} */
function threadName(party) {
    return `thread ${party.tid}${party.name ? ` (${party.name})` : ""}`;
}

/** @param {Finding} finding @returns {Stop[]} */
function stopsOf(finding) {
    const inOrder = finding.check === "order";
    return finding.threads.flatMap((party, index) => {
        const wanted = party.facts[party.facts.length - 1];
        const next = finding.threads[(index + 1) % finding.threads.length];
        const onwards = next.facts.length < 2 ? "promised to" : inOrder ? "taken first by" : "held by";
        return [
            {label: `thread ${party.tid}`, title: threadName(party), isLock: false,
             onwards: inOrder ? "then took" : "wants"},
            {label: wanted.lock, title: wanted.description, isLock: true, onwards},
        ];
    });
}

/** @param {HTMLElement} parent @param {Stop[]} stops */
function drawCycle(parent, stops) {
    const [halfWidth, halfHeight, longestLabel] = [80, 14, 22];
    const radiusY = Math.max(80, 19 * stops.length);
    const radiusX = Math.max(190, 1.5 * radiusY);
    const [width, height] = [2 * (radiusX + halfWidth + 2), 2 * (radiusY + halfHeight + 2)];
    const template = /** @type {HTMLTemplateElement} */ (byId("cycle"));
    const picture = /** @type {Element} */ (template.content.firstElementChild?.cloneNode(true));
    parent.appendChild(picture);
    picture.setAttribute("viewBox", `${-width / 2} ${-height / 2} ${width} ${height}`);
    picture.setAttribute("width", String(width));
    const places = stops.map((_, index) => 2 * Math.PI * index / stops.length)
                       .map(angle => [radiusX * Math.sin(angle), -radiusY * Math.cos(angle)]);
    stops.forEach((stop, index) => {
        const [x, y] = places[index];
        const [nextX, nextY] = places[(index + 1) % stops.length];
        const [dx, dy] = [nextX - x, nextY - y];
        // An arrow runs from edge to edge; the two of a ring of two run side by side.
        const inside = Math.min((halfWidth + 3) / Math.abs(dx), (halfHeight + 3) / Math.abs(dy));
        const aside = stops.length === 2 ? Math.sign(dy) * 45 : 0;
        const [tipX, tipY] = [nextX + aside - inside * dx, nextY - inside * dy];
        addShape(picture, "line",
                 {x1: x + aside + inside * dx, y1: y + inside * dy, x2: tipX, y2: tipY});
        addShape(picture, "path", {
            d: "M0 0L-9 4L-9 -4Z",
            transform: `translate(${tipX} ${tipY}) rotate(${Math.atan2(dy, dx) * 180 / Math.PI})`,
        });
        addShape(picture, "text", {x: x + aside + dx / 2, y: y + dy / 2, class: "onwards"}, stop.onwards);
        const box = addShape(picture, "g", {class: stop.isLock ? "lock" : "thread"});
        addShape(box, "title", {}, stop.title);
        addShape(box, "rect", {x: x - halfWidth, y: y - halfHeight, width: 2 * halfWidth,
                               height: 2 * halfHeight, rx: stop.isLock ? 2 : halfHeight});
        const cut = stop.label.length > longestLabel;
        addShape(box, "text", {x, y}, cut ? `\u2026${stop.label.slice(1 - longestLabel)}` : stop.label);
    });
}

/** @param {HTMLElement} parent @param {Fact} fact */
function drawFact(parent, fact) {
    const where = fact.stack.map(
        frame => frame.function + (frame.file ? ` (${frame.file.split("/").pop()}:${frame.line})` : ""));
    const own = where[Math.max(0, fact.stack.findIndex(frame => !frame.runtime))];
    const details = add(parent, "details");
    add(details, "summary", `${fact.phrase} ${fact.description}${own ? `, in ${own}` : ""}`);
    add(details, "pre", where.join("\n") || "No stack.");
}

/** @param {HTMLElement} parent @param {Finding} finding */
function drawFinding(parent, finding) {
    const mostThreadsDrawn = 24;
    const section = add(parent, "section");
    add(add(section, "h2", finding.headline), "small", `process ${finding.pid}`);
    if (finding.cycle && finding.threads.length <= mostThreadsDrawn)
        drawCycle(section, stopsOf(finding));
    for (const party of finding.threads) {
        add(section, "h3", threadName(party));
        party.facts.forEach(fact => drawFact(section, fact));
    }
}
