// Uses the HTML report as a reader would, and leaves what it saw for formats.py.
{
    const all = selector => [...document.querySelectorAll(selector)];
    const named = (selector, start) => all(selector).find(each => each.textContent.startsWith(start));
    const rows = (table = "contended") => all(`#${table} tbody td:first-child`).map(cell => cell.textContent);
    const width = () => Math.round(100 * named("#waiters button", "app+0xa0").offsetWidth /
                                   document.getElementById("waiters").offsetWidth);
    const type = text => {
        document.getElementById("filter").value = text;
        document.getElementById("filter").dispatchEvent(new Event("input"));
    };

    const seen = {rows: rows(), idle: rows("idle"), widths: [width()]};
    named("#waiters button", "app+0xa0").click();
    seen.widths.push(width());
    named("#waiters button", "all").click();
    seen.widths.push(width());

    named("#contended th button", "Waits").click();
    seen.byWaits = rows();
    named("#contended th button", "Waits").click();
    seen.reversed = rows();
    type("SLO");
    seen.filtered = rows();
    type("");

    named("#contended td", "<").click();
    named("#contended td", "slow").click();
    seen.holders = all("#holders button").map(box => box.title.split("\n")[0]);
    seen.bars = all(".bucket").map(bar => bar.title);
    seen.injected = Boolean(window.broken || all("img").length);

    document.body.dataset.seen = [...new TextEncoder().encode(JSON.stringify(seen))]
                                     .map(byte => byte.toString(16).padStart(2, "0")).join("");
}
