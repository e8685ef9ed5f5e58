package bus

import "time"

// SetFailover changes it for this connection alone.
func (b *Bus) SetFailover(d time.Duration) { b.failover = d }
