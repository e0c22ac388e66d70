// The page already holds every point of a frontier as text. This script only chooses which one is in sight.
for (const section of document.querySelectorAll(".what-if")) {
  const points = [...section.querySelectorAll(".point")];
  const rows = [...section.querySelectorAll(".overview tbody tr")];
  const slider = section.querySelector("input[type=range]");
  const chart = section.querySelector(".chart");
  const cursor = section.querySelector(".cursor");
  const list = section.querySelector(".points");

  const show = (index) => {
    slider.value = index;
    slider.setAttribute("aria-valuetext", points[index].querySelector("summary").textContent);
    points.forEach((point, k) => {
      point.hidden = k !== index;
      point.open = k === index;
      rows[k].classList.toggle("picked", k === index);
    });
    if (cursor) {
      const { x, y } = points[index].dataset;
      cursor.hidden = x === undefined;
      cursor.style.left = `${x}%`;
      cursor.style.top = `${y}%`;
    }
  };

  const showNearest = (click) => {
    const box = chart.getBoundingClientRect();
    const distances = points.map(({ dataset: { x, y } }) => {
      if (x === undefined) return Infinity;
      const across = box.left + (box.width * x) / 100 - click.clientX;
      const down = box.top + (box.height * y) / 100 - click.clientY;
      return Math.hypot(across, down);
    });
    show(distances.indexOf(Math.min(...distances)));
  };

  slider.addEventListener("input", () => show(slider.valueAsNumber));
  section.querySelector(".reset")?.addEventListener("click", () => show(Number(slider.defaultValue)));
  chart?.addEventListener("click", showNearest);
  rows.forEach((row, k) =>
    row.addEventListener("click", () => {
      show(k);
      points[k].scrollIntoView({ block: "nearest" });
    }),
  );
  for (const point of points) {
    point.querySelector("summary").addEventListener("click", (click) => click.preventDefault());
  }

  list.open = true;
  list.querySelector("summary").hidden = true;
  section.classList.add("live");
  section.querySelectorAll(".needs-script").forEach((element) => (element.hidden = false));
  show(Number(slider.defaultValue));
}
