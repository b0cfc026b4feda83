// Shows each time in the reader's own zone, with how long ago it was.
function showAges() {
  const units = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];
  for (const time of document.querySelectorAll("time")) {
    const then = new Date(time.dateTime), seconds = Math.max((Date.now() - then) / 1000, 1);
    const [unit, size] = units.find(([, size]) => seconds >= 2 * size) ?? units.at(-1);
    const age = new Intl.RelativeTimeFormat("en").format(-Math.floor(seconds / size), unit);
    time.textContent = then.toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
    time.append(Object.assign(document.createElement("span"), { className: "screen", textContent: ` (${age})` }));
  }
}
showAges();
setInterval(showAges, 1000);
