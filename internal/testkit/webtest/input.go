package webtest

import "fmt"

// Point is a place in the window, in CSS pixels.
type Point struct{ X, Y float64 }

// Find waits for an element, scrolls to it, and returns the point at some shares of its width and height.
func (b *Browser) Find(selector string, across, down float64) (p Point) {
	b.t.Helper()
	b.Wait(fmt.Sprintf("document.querySelector(%q)", selector))
	b.Evaluate(fmt.Sprintf(`(element => {
		element.scrollIntoView({block: 'nearest', behavior: 'instant'});
		const box = element.getBoundingClientRect();
		return {X: box.left + %g * box.width, Y: box.top + %g * box.height};
	})(document.querySelector(%q))`, across, down, selector), &p)
	return p
}

// Click clicks the middle of an element with the mouse.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	b.ClickAt(b.Find(selector, 0.5, 0.5))
}

// ClickAt clicks with the mouse.
func (b *Browser) ClickAt(p Point) {
	b.t.Helper()
	b.ask(request{Do: "click", X: p.X, Y: p.Y}, nil)
}

// Tap touches the screen with a finger.
func (b *Browser) Tap(p Point) {
	b.t.Helper()
	b.ask(request{Do: "tap", X: p.X, Y: p.Y}, nil)
}

// Drag moves the mouse sideways with its button down.
func (b *Browser) Drag(p Point, pixels float64) {
	b.t.Helper()
	b.ask(request{Do: "drag", X: p.X, Y: p.Y, DX: pixels}, nil)
}

// Wheel turns the mouse's wheel; a positive turn is towards the user.
func (b *Browser) Wheel(p Point, pixels float64) {
	b.t.Helper()
	b.ask(request{Do: "wheel", X: p.X, Y: p.Y, DY: pixels}, nil)
}

// Type presses a key for each character.
func (b *Browser) Type(text string) {
	b.t.Helper()
	b.ask(request{Do: "type", Text: text}, nil)
}

// Press presses a key by its name in JavaScript, such as Enter or ArrowLeft.
func (b *Browser) Press(key string) {
	b.t.Helper()
	b.ask(request{Do: "press", Text: key}, nil)
}
