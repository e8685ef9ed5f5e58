package models

import "context"

// Snapshot is every model as the broker holds it, by key.
type Snapshot map[string][]byte

// TakeSnapshot copies the models. No fitter may be changing one.
func TakeSnapshot(ctx context.Context, b Bus) (Snapshot, error) {
	keys, err := b.Keys(ctx, keyKind)
	snapshot := Snapshot{}
	for i := 0; i < len(keys) && err == nil; i++ {
		snapshot[keys[i]], _, err = get(ctx, b, keys[i])
	}
	return snapshot, err
}

// Restore puts the models into a broker that has none.
func (s Snapshot) Restore(ctx context.Context, b Bus) error {
	for key, value := range s {
		if _, err := swap(ctx, b, key, value, 0); err != nil {
			return err
		}
	}
	return nil
}
