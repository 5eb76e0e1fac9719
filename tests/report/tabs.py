"""A page in a real browser, which may neither log an error nor ask the network for anything."""

LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
ALL_DRAWN = """() => document.body.dataset.drawn && [...document.querySelectorAll('.frame')].every(
    (frame) => frame.querySelector('.main-svg')?.clientWidth === frame.clientWidth)"""


class Tab:
    def __init__(self, browser, path, viewport):
        address, self.complaints = path.resolve().as_uri(), []
        page = self.page = browser.new_page(viewport=viewport)
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or self.complaints.append(f"request: {sent.url}"))
        page.goto(address)

    def settle(self):
        for _ in range(600):
            if self.complaints or self.page.evaluate(ALL_DRAWN):
                break
            self.page.wait_for_timeout(200)
        assert not self.complaints
        assert self.page.evaluate(ALL_DRAWN)
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def card(self, title):
        return self.page.locator(".card").filter(has=self.page.get_by_role("heading", name=title, exact=True))
