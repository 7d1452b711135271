package store

import (
	"context"
	"time"
)

// Watch returns a channel that is closed once another table has become the
// current one, by a flash or a rollback. It looks at the given interval until
// ctx ends. Call it before Current, so that no change falls between the two.
func (s Store) Watch(ctx context.Context, every time.Duration) <-chan struct{} {
	changed := make(chan struct{})
	first, err := s.readIndex()
	if err != nil {
		return changed
	}
	go func() {
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
				if now, err := s.readIndex(); err == nil && now.Current.Hash != first.Current.Hash {
					close(changed)
					return
				}
			}
		}
	}()
	return changed
}
