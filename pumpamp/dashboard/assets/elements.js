// How each class of elements.py and controls.py is drawn. What the user does goes to the server as messages,
// which keep their order: a click cannot overtake the entry that was typed before it.

{
  const CHUNK_BYTES = 1 << 19
  const ICONS = {
    add: "M8 3v10M3 8h10",
    code: "M5 4 1 8l4 4M11 4l4 4-4 4",
    download: "M8 2v8M5 7l3 3 3-3M3 14h10",
    link: "M6 5H4a3 3 0 0 0 0 6h2M10 5h2a3 3 0 0 1 0 6h-2M5 8h6",
    open: "M4 6l4 4 4-4",
    pin: "M5 2h6M6 2v5L4 10h8l-2-3V2M8 10v5",
    play_arrow: "M5 3v10l8-5z",
    redo: "M11 3l3 3-3 3M14 6H6a3.5 3.5 0 0 0 0 7h4",
    reset: "M3 2v4h4M3 6a5.5 5.5 0 1 1 0 4",
    save: "M3 2h8l3 3v9H3zM6 2v4h4M6 14v-4h5v4",
    shut: "M6 4l4 4-4 4",
    tune: "M2 4h12M2 8h12M2 12h12M10 2v4M5 6v4M9 10v4",
    undo: "M5 3 2 6l3 3M2 6h8a3.5 3.5 0 0 1 0 7H6",
    upload: "M8 10V2M5 5l3-3 3 3M3 14h10",
  }
  const sheet = new CSSStyleSheet()
  sheet.replaceSync(document.getElementById("elements-css").textContent)

  // `build` gets the model and the nodes of `html`. It returns what redraws them when one of `names` changes.
  const element = (html, names, build) => ({model, el}) => {
    el.getRootNode().adoptedStyleSheets = [sheet]
    Object.assign(el, {className: "element", innerHTML: html})
    const draw = build(model, html ? el.firstChild : el)
    model.on(names, draw)
    draw()
  }

  const drawButton = (model, button, label = model.label) => {
    const icon = model.icon ? `<svg viewBox="0 0 16 16"><path d="${ICONS[model.icon]}"/></svg>` : ""
    button.innerHTML = icon
    button.append(label)
    button.className = `button ${model.variant} ${model.color}`
    Object.assign(button, {title: model.description, disabled: model.disabled})
    if (!label) button.ariaLabel = model.description
  }
  const BUTTON = ["label", "description", "icon", "disabled", "variant"]

  const drawField = (model, field) => {
    const [name, input] = field.children
    name.textContent = model.label
    field.title = input.ariaDescription = model.description
    input.ariaLabel = model.label || model.description
    input.disabled = model.disabled
  }

  const asBase64 = blob => new Promise((done, fail) => {
    const reader = new FileReader()
    reader.onload = () => done(reader.result.slice(reader.result.indexOf(",") + 1))
    reader.onerror = () => fail(reader.error)
    reader.readAsDataURL(blob)
  })

  Object.assign(pumpamp, {
    markup: element("", ["object"], (model, el) => () => { el.innerHTML = model.object }),

    banner: element(
      `<div role="alert"><p></p><button title="Close this message">×</button></div>`,
      ["text", "severity"],
      (model, banner) => {
        banner.lastChild.onclick = () => {
          banner.hidden = true
          model.send_msg(model.text)
        }
        return () => {
          banner.className = `banner ${model.severity}`
          banner.firstChild.textContent = model.text
          banner.hidden = !model.text
        }
      },
    ),

    button: element("<button></button>", BUTTON, (model, button) => {
      button.onclick = () => model.send_msg(model.token)
      return () => drawButton(model, button)
    }),

    link: element("<button></button>", ["query"], (model, button) => {
      button.onclick = () => {
        pumpamp.address(pumpamp.place(), model.query)
        navigator.clipboard?.writeText(location.href)  // offered only on loopback and HTTPS
        model.send_msg(model.token)
      }
      drawButton(model, button)
      model.on("query", () => pumpamp.address(pumpamp.place(), model.query))
      return () => {}
    }),

    download: element("<button></button>", BUTTON, (model, button) => {
      button.onclick = () => model.send_msg(model.token)
      model.on("msg:custom", ({name, content}) => {
        const href = URL.createObjectURL(new Blob([content]))
        Object.assign(document.createElement("a"), {href, download: name}).click()
        setTimeout(() => URL.revokeObjectURL(href), 60000)
      })
      return () => drawButton(model, button)
    }),

    upload: element(`<div><button></button><input type="file" hidden></div>`, BUTTON, (model, zone) => {
      const [button, chooser] = zone.children
      let answer, queue = Promise.resolve()
      const accepted = message => new Promise(done => {
        answer = done
        model.send_msg(message)
      })
      const send = async files => {
        const total = files.reduce((sum, file) => sum + file.size, 0)
        let sent = 0
        if (!await accepted({names: files.map(file => file.name), total})) return
        for (const [index, file] of files.entries()) {
          for (let at = 0; at < file.size; at += CHUNK_BYTES) {
            const chunk = file.slice(at, at + CHUNK_BYTES)
            const data = await asBase64(chunk).catch(() => null)
            if (!await accepted({index, data})) return
            sent += chunk.size
            if (sent < total) button.lastChild.textContent = `Uploading: ${Math.floor(100 * sent / total)} %`
          }
        }
        await accepted({})
      }
      const take = list => {
        const files = [...list].slice(0, model.multiple ? Infinity : 1)
        chooser.value = ""  // so that the same file can be chosen again
        if (files.length && !button.disabled) queue = queue.then(() => send(files)).then(() => drawButton(model, button))
      }
      Object.assign(chooser, {multiple: model.multiple, accept: model.accept, onchange: () => take(chooser.files)})
      button.onclick = () => chooser.click()
      zone.ondragover = event => event.preventDefault()
      zone.ondrop = event => {
        event.preventDefault()
        take(event.dataTransfer.files)
      }
      model.on("msg:custom", ok => answer(ok))
      return () => drawButton(model, button)
    }),

    box: element(
      `<label class="field"><span></span><input type="text" spellcheck="false"></label>`,
      ["label", "description", "disabled", "placeholder"],
      (model, field) => {
        const input = field.lastChild, echoes = []
        input.value = model.value
        input.onchange = () => {
          echoes.push(input.value)
          model.send_msg(input.value)
        }
        // The server's echo of an entry must not wipe out what has been typed since.
        model.on("value", () => {
          const at = echoes.indexOf(model.value)
          echoes.splice(0, at < 0 ? Infinity : at + 1)
          if (at < 0) input.value = model.value
        })
        return () => {
          drawField(model, field)
          input.placeholder = model.placeholder
        }
      },
    ),

    choice: element(
      `<label class="field"><span></span><select></select></label>`,
      ["label", "description", "disabled", "labels", "chosen"],
      (model, field) => {
        const list = field.lastChild
        const draw = () => {
          drawField(model, field)
          const heading = model.placeholder ? [Object.assign(new Option(model.placeholder, ""), {hidden: true})] : []
          list.replaceChildren(...heading, ...model.labels.map(label => new Option(label, label)))
          list.value = model.chosen
        }
        list.onchange = () => {
          model.send_msg(list.value)
          if (model.placeholder) list.value = ""
        }
        return draw
      },
    ),

    tick: element(
      `<label class="tick"><span></span><input type="checkbox"></label>`,
      ["label", "description", "disabled"],
      (model, field) => {
        const input = field.lastChild, check = () => { input.checked = model.value }
        input.onchange = () => model.send_msg(input.checked)
        model.on("value", check)
        check()
        return () => drawField(model, field)
      },
    ),

    knob: element(
      `<label class="slider"><span></span><input type="text"><input type="range"></label>`,
      ["value", "disabled"],
      (model, field) => {
        const [, box, slider] = field.children
        const draw = () => {
          drawField(model, field)
          box.value = slider.value = model.value
          slider.disabled = model.disabled
        }
        Object.assign(slider, {min: -model.reach, max: model.reach, step: model.step, ariaLabel: model.label})
        slider.oninput = () => { box.value = slider.value }
        slider.onchange = () => model.send_msg(slider.value)
        box.onkeydown = event => { if (event.key == "Enter") model.send_msg(box.value) }
        box.onblur = () => { box.value = model.value }
        return draw
      },
    ),

    // One move is on its way at a time. Those that come meanwhile merge, so a drag builds up no backlog.
    sliders: element("", ["values"], (model, el) => {
      const rows = new Map(), waiting = []
      let busy = false, held = null
      const next = () => {
        busy = waiting.length > 0
        if (busy) model.send_msg(waiting.shift())
      }
      const send = move => {
        if (waiting.at(-1)?.name == move.name && !waiting.at(-1).released) waiting.pop()
        waiting.push(move)
        if (!busy) next()
      }
      const draw = () => {
        if (busy) return
        for (const [name, {box, slider, spec}] of rows) {
          const value = model.values[name], text = `${+value.toPrecision(5)}`
          if (name == held) continue
          const onStep = (value, round) => +(round(value / spec.step) * spec.step).toPrecision(12)
          const min = onStep(Math.min(spec.start, value), Math.floor), max = onStep(Math.max(spec.end, value), Math.ceil)
          Object.assign(slider, {min: value < spec.start ? min : spec.start, max: value > spec.end ? max : spec.end})
          slider.value = value
          if (!box.dataset.typing) box.value = text
        }
      }
      for (const spec of model.specs) {
        const {name, heading, label, tip, step} = spec
        if (heading) el.append(Object.assign(document.createElement("h3"), {textContent: heading}))
        el.insertAdjacentHTML("beforeend", `<label><span></span><input type="text"><input type="range"></label>`)
        const row = Object.assign(el.lastChild, {className: `slider slider-${name}`, title: tip})
        const [title, box, slider] = row.children
        title.textContent = box.ariaLabel = slider.ariaLabel = label
        slider.step = step
        slider.oninput = () => {
          held = name
          box.value = slider.value
          send({name, text: slider.value})
        }
        slider.onchange = () => {
          held = null
          send({name, text: slider.value, released: true})
        }
        box.oninput = () => { box.dataset.typing = "yes" }
        box.onblur = () => { delete box.dataset.typing }
        box.onchange = () => {
          delete box.dataset.typing
          send({name, text: box.value, released: true})
        }
        rows.set(name, {box, slider, spec})
      }
      model.on("msg:custom", () => {
        next()
        setTimeout(draw)  // after the rest of the server's answer
      })
      return draw
    }),
  })
}
