// The period that trends show. A live page asks the monitor for it; a report moves its figures' axis.
// The axis holds the monitor's local time as if it were UTC, so no browser's time zone comes into it.

function openPeriod(form, from, until) {
  location.href = `${form.dataset.address}&${new URLSearchParams({ from, until })}`;
}

function zoomTo(start, end) {
  const typed = (milliseconds) => new Date(milliseconds).toISOString().slice(0, 19);
  openPeriod(document.querySelector("form.period"), typed(start), typed(end + 1000));
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const ends = [form.elements.from, form.elements.until];
  if (form.dataset.address) return openPeriod(form, ...ends.map((input) => input.value));
  const [start, end] = ends.map((input) => input.valueAsNumber).sort((a, b) => a - b);
  const axis = Bokeh.documents.map((each) => each.get_model_by_id(form.dataset.axis)).find(Boolean);
  if (start < end) axis.setv({ start, end });
});
