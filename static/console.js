// The console's conveniences. Every page also works without them.
"use strict";

(() => {
  function enhanceUpload(form) {
    const [input, zone, bar, failure] = ["[type=file]", ".drop", "progress", "[role=alert]"].map((part) => form.querySelector(part));

    input.addEventListener("change", () => form.requestSubmit());
    zone.addEventListener("dragleave", () => zone.classList.remove("over"));
    zone.addEventListener("dragover", (event) => {
      event.preventDefault();
      zone.classList.add("over");
    });
    zone.addEventListener("drop", (event) => {
      event.preventDefault();
      zone.classList.remove("over");
      const { files } = event.dataTransfer;
      if (files.length > 1) return fail("Drop one file at a time.");
      input.files = files;
      form.requestSubmit();
    });

    function fail(message) {
      [bar.hidden, failure.hidden, failure.textContent, input.value] = [true, false, message, ""];
    }

    form.addEventListener("htmx:beforeSend", () => ([bar.hidden, failure.hidden, bar.value] = [false, true, 0]));
    form.addEventListener("htmx:xhr:progress", ({ detail }) => {
      if (detail.total) bar.value = detail.loaded / detail.total;
    });
    form.addEventListener("htmx:sendError", () => fail("The connection broke before the file had arrived. Upload it again."));
    form.addEventListener("htmx:responseError", ({ detail: { xhr } }) => {
      const known = { 403: "This page is out of date. Reload it.", 413: "A proxy refused a file this large. Raise its limit, or pack the file.", 503: xhr.responseText };
      fail(known[xhr.status] ?? `The server answered ${xhr.status}. Upload the file again.`);
    });
  }

  const upload = document.getElementById("upload");
  if (upload) enhanceUpload(upload);

  // A file may have more columns than a request may have fields, so only the changed ones are sent.
  function dropUnchangedColumns(formData) {
    for (const select of document.querySelectorAll("select.use")) {
      if (select.selectedOptions[0].defaultSelected) formData.delete(select.name);
    }
  }
  document.addEventListener("formdata", ({ formData }) => dropUnchangedColumns(formData));
  document.addEventListener("htmx:configRequest", ({ detail }) => dropUnchangedColumns(detail.formData));

  document.addEventListener("input", ({ target }) => {
    if (!target.matches("[data-filters]")) return;
    for (const row of document.getElementById(target.dataset.filters).rows) {
      row.hidden = !row.textContent.toLowerCase().includes(target.value.toLowerCase());
    }
  });

  document.addEventListener("click", async ({ target }) => {
    if (!target.matches("[data-copies]")) return;
    const source = document.getElementById(target.dataset.copies);
    getSelection().selectAllChildren(source);
    try {
      await navigator.clipboard.writeText(source.textContent);
      target.textContent = "Copied";
    } catch {
      target.textContent = "Selected: press Ctrl+C";
    }
  });

  // A page that shows a new secret answers a POST, which a reload must not send again.
  const secret = document.querySelector("[data-address]");
  if (secret) history.replaceState(null, "", secret.dataset.address);
})();
