// Uses the page of a comparison as a reader would, and leaves what it saw for verdicts.py.
{
    const all = selector => [...document.querySelectorAll(selector)];
    const box = start => all("#waiters button").find(each => each.textContent.startsWith(start));
    const cells = name => [...all("#lock tbody tr").find(row => row.textContent.startsWith(name)).cells];
    const tint = start => {
        const [red, , blue] = getComputedStyle(box(start)).backgroundColor.match(/[\d.]+/g).map(Number);
        return Math.abs(red - blue) < 0.1 ? "grey" : red > blue ? "orange" : "blue";
    };
    const width = start => Math.round(100 * box(start).offsetWidth / box("all").offsetWidth);

    const seen = {
        rows: all("#lock tbody td:first-child").map(cell => cell.textContent),
        tints: ["mutex fixed", "mutex steady", "mutex <"].map(tint),
        fixed: box("mutex fixed").textContent,
        widths: [width("mutex fixed")],
    };
    box("mutex fixed").click();
    seen.widths.push(width("mutex fixed"));
    seen.steady = [cells("steady")[4].textContent];
    document.getElementById("per-second").click();
    seen.steady.push(cells("steady")[4].textContent);
    cells("<")[0].click();
    seen.alone = !box("mutex fixed");
    seen.injected = Boolean(window.broken || all("img").length);

    document.body.dataset.seen = [...new TextEncoder().encode(JSON.stringify(seen))]
                                     .map(byte => byte.toString(16).padStart(2, "0")).join("");
}
