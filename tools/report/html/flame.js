// Flame graphs that grow downwards: callers above, and the lock at the bottom of each stack.

/**
 * @typedef {{name: string, detail: string, role: "own" | "runtime" | "lock", ns: number,
 *            beforeNs: number, count: number, parent: FlameNode | null,
 *            children: Map<string, FlameNode>}} FlameNode
 * @typedef {(node: FlameNode, root: FlameNode) => {text: string, hint: string, colour: string}} FlameLook
 */

const FLAME_ROW_PIXELS = 21;
const FLAME_NARROWEST = 0.001; // of the width; anything less appears on zooming in

/**
 * @param {FlameNode | null} parent @param {string} name @param {FlameNode["role"]} role
 * @param {string} detail @returns {FlameNode}
 */
function flameChild(parent, name, role, detail) {
    const node = parent?.children.get(name) ??
                 {name, detail, role, ns: 0, beforeNs: 0, count: 0, parent, children: new Map()};
    parent?.children.set(name, node);
    return node;
}

/** @param {Frame} frame @returns {string} */
function frameLabel(frame) {
    return frame.file && frame.line
               ? `${frame.function} (${frame.file.split("/").pop()}:${frame.line})`
               : frame.function;
}

/** The nodes from the root down to the lock, which are made as needed.
 * @param {FlameNode} root @param {Frame[]} stack @param {string} lock @returns {FlameNode[]} */
function flamePath(root, stack, lock) {
    // Every thread starts with the same few frames of the C and C++ libraries.
    const frames = [...stack].reverse();
    const path = [root];
    for (const frame of frames.slice(Math.max(0, frames.findIndex(each => !each.runtime))))
        path.push(flameChild(path[path.length - 1], frameLabel(frame),
                             frame.runtime ? "runtime" : "own",
                             [frame.signature, frame.file].filter(Boolean).join("\n")));
    return [...path, flameChild(path[path.length - 1], lock, "lock", "")];
}

/** @param {Lock[]} locks @param {"waiters" | "holders"} side @returns {FlameNode} */
function flameTree(locks, side) {
    const root = flameChild(null, "all", "runtime", "");
    for (const lock of locks) {
        for (const site of lock[side]) {
            for (const node of flamePath(root, site.stack, `${lock.kind} ${lock.name}`)) {
                node.ns += site.wait_ns;
                node.count += site.count;
            }
        }
        // So that both graphs have the total of the table.
        const rest = lock[side].reduce((ns, site) => ns - site.wait_ns, lock.wait_ns);
        if (rest > 0 && !lock.idle) {
            root.ns += rest;
            flameChild(root, "no holder: waking up, timed out or not released", "runtime", "").ns += rest;
        }
    }
    return root;
}

/** @param {FlameNode} node @param {number} hue @returns {string} */
function flameColour(node, hue) {
    if (node.role !== "own")
        return node.role === "lock" ? "hsl(150 35% 76%)" : "hsl(210 10% 84%)";
    let hash = 0;
    for (let i = 0; i < node.name.length; i++)
        hash = (hash * 31 + node.name.charCodeAt(i)) % 9973;
    return `hsl(${hue + hash % 24} 85% ${72 + hash % 9}%)`;
}

/** @param {FlameNode} node @param {FlameNode} root @param {number} hue
 * @returns {ReturnType<FlameLook>} */
function plainLook(node, root, hue) {
    const cost = `${asDuration(node.ns)}, ${asShare(node.ns / root.ns)}`;
    return {
        text: `${node.name} \u2013 ${cost}`,
        hint: `${cost}, ${asCount(node.count)} times`,
        colour: flameColour(node, hue),
    };
}

/** Draws `focus` at full width, under its callers.
 * @param {HTMLElement} container @param {FlameNode} focus
 * @param {number | FlameLook} look A number is the hue of a plain graph. */
function drawFlame(container, focus, look) {
    container.replaceChildren();
    container.style.height = "";
    if (!focus.ns) {
        add(container, "p", "None recorded.").className = "quiet";
        return;
    }
    const path = [focus];
    while (path[0].parent)
        path.unshift(path[0].parent);
    let rows = 0;

    /** @param {FlameNode} node @param {number} row @param {number} left @param {number} width */
    function drawBox(node, row, left, width) {
        const {text, hint, colour} =
            typeof look === "number" ? plainLook(node, path[0], look) : look(node, path[0]);
        const box = add(container, "button", text);
        box.title = `${node.name}\n${hint}\n${node.detail}`.trim();
        box.classList.toggle("above", row < path.length - 1);
        Object.assign(box.style, {
            top: `${row * FLAME_ROW_PIXELS}px`,
            left: `${100 * left}%`,
            width: `${100 * width}%`,
            background: colour,
        });
        box.onclick = () => drawFlame(container, node, look);
        rows = Math.max(rows, row + 1);
    }

    /** @param {FlameNode} node @param {number} row @param {number} left */
    function drawChildren(node, row, left) {
        for (const child of [...node.children.values()].sort((a, b) => b.ns - a.ns)) {
            const width = child.ns / focus.ns;
            if (width < FLAME_NARROWEST)
                break;
            drawBox(child, row, left, width);
            drawChildren(child, row + 1, left);
            left += width;
        }
    }

    path.forEach((node, row) => drawBox(node, row, 0, 1));
    drawChildren(focus, path.length, 0);
    container.style.height = `${rows * FLAME_ROW_PIXELS}px`;
}
