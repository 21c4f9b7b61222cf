// The page switch and the theme, and the link through which the header talks to this tab's session.

const pumpamp = window.pumpamp = {session: null}

// Change the address without a step in the browser's history. A value of null removes its key.
pumpamp.address = (changes, query = location.search) => {
  const keys = new URLSearchParams(query)
  for (const [key, value] of Object.entries(changes)) value == null ? keys.delete(key) : keys.set(key, value)
  history.replaceState(null, "", `${location.pathname}${keys.toString() && "?"}${keys}`)
}

{
  const links = [...document.querySelectorAll("nav a")]
  const names = links.map(link => link.dataset.page)
  const section = name => document.querySelector(`.page-${name}`)
  const asked = new URLSearchParams(location.search)
  const shade = document.documentElement.classList
  let shown

  const show = name => {
    shown = name
    for (const link of links) {
      link.ariaSelected = link.dataset.page == name
      section(link.dataset.page).inert = link.dataset.page != name
    }
    pumpamp.session?.send_msg({show: name})
  }

  // What the address holds besides Explore's view.
  pumpamp.place = () => ({page: shown == names[0] ? null : shown, theme: shade.contains("dark") ? "dark" : null})

  pumpamp.frame = ({model}) => {
    pumpamp.session = model
    model.on("msg:custom", ({status, built}) => {
      if (built) section(built).querySelector(".waiting")?.remove()
      if (status) {
        model.send_msg("here")
        pumpamp.pinged(status)
      }
    })
    for (const name of names) {
      const waiting = section(name).querySelector(".waiting span")
      if (waiting) waiting.textContent = "The server is loading this page's libraries and drawing it…"
    }
    show(shown)
  }

  for (const link of links) link.onclick = event => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    show(link.dataset.page)
    pumpamp.address(pumpamp.place())
  }

  document.querySelector(".theme").onclick = () => {
    shade.toggle("dark")
    pumpamp.address(pumpamp.place())
    for (const view of window.Bokeh?.index.all_views() ?? []) view.request_repaint?.()
  }

  shade.toggle("dark", asked.get("theme") == "dark")
  show(names.find(name => name == asked.get("page")?.toLowerCase()) ?? names[0])
}
