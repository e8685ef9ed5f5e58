package main

import (
	"context"
	"fmt"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

var namedKeys = map[string]string{
	"Enter": kb.Enter, "Escape": kb.Escape, "Backspace": kb.Backspace, "Home": kb.Home, "End": kb.End,
	"ArrowLeft": kb.ArrowLeft, "ArrowRight": kb.ArrowRight, "ArrowUp": kb.ArrowUp, "ArrowDown": kb.ArrowDown,
}

// act sends what a mouse, a finger or a keyboard would.
func act(ctx context.Context, r request) error {
	switch r.Do {
	case "click":
		return chromedp.Do(ctx, chromedp.MouseClickXY(r.X, r.Y))
	case "drag":
		return chromedp.Do(ctx,
			chromedp.MouseEvent("mousePressed", r.X, r.Y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
			chromedp.MouseEvent("mouseMoved", r.X+r.DX, r.Y+r.DY, chromedp.ButtonLeft),
			chromedp.MouseEvent("mouseReleased", r.X+r.DX, r.Y+r.DY, chromedp.ButtonLeft, chromedp.ClickCount(1)))
	case "wheel":
		const hardly = 1e-9 // the browser wants both deltas, and a zero would not be sent
		return chromedp.Do(ctx, chromedp.MouseEvent("mouseWheel", r.X, r.Y, func(p *input.DispatchMouseEventParams) { p.DeltaX, p.DeltaY = hardly, r.DY }))
	case "tap":
		_, err := chromedp.Call(ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: "touchStart", TouchPoints: []*input.TouchPoint{{X: r.X, Y: r.Y}}})
		if err == nil {
			_, err = chromedp.Call(ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: "touchEnd", TouchPoints: []*input.TouchPoint{}})
		}
		return err
	case "type":
		return typeText(ctx, r.Text)
	case "press":
		if key := namedKeys[r.Text]; key != "" {
			return chromedp.Do(ctx, chromedp.KeyEvent(key))
		}
	}
	return fmt.Errorf("%s %q is no request", r.Do, r.Text)
}

// typeText sends each character with its key. chromedp sends it apart, so a page that takes the key for itself could not hold it back.
func typeText(ctx context.Context, text string) error {
	for _, character := range text {
		key := string(character)
		for _, event := range []input.DispatchKeyEventParams{{Type: "keyDown", Key: key, Text: key}, {Type: "keyUp", Key: key}} {
			if _, err := chromedp.Call(ctx, input.DispatchKeyEvent, event); err != nil {
				return err
			}
		}
	}
	return nil
}
