package schemas

import (
	"encoding/json"
	"fmt"
	"strconv"
	"time"
)

// metadataReader parses schema metadata, and keeps the first error.
type metadataReader struct {
	values map[string]string
	err    error
}

func (m *metadataReader) note(key string, err error) {
	if err != nil && m.err == nil {
		m.err = fmt.Errorf("the schema metadata %q is missing or unreadable: %.40q", key, m.values[key])
	}
}

func (m *metadataReader) float(key string) float64 {
	value, err := strconv.ParseFloat(m.values[key], 64)
	m.note(key, err)
	return value
}

func (m *metadataReader) integer(key string) int64 {
	value, err := strconv.ParseInt(m.values[key], 10, 64)
	m.note(key, err)
	return value
}

// flag is false when the key is absent.
func (m *metadataReader) flag(key string) bool {
	if m.values[key] == "" {
		return false
	}
	value, err := strconv.ParseBool(m.values[key])
	m.note(key, err)
	return value
}

// time is zero when the key is absent.
func (m *metadataReader) time(key string) time.Time {
	if m.values[key] == "" {
		return time.Time{}
	}
	value, err := time.Parse(time.RFC3339Nano, m.values[key])
	m.note(key, err)
	return value.UTC()
}

// object reads a JSON object, and spells its numbers and booleans as they were written. It is nil when the key is absent.
func (m *metadataReader) object(key string) map[string]string {
	if m.values[key] == "" {
		return nil
	}
	var written map[string]json.RawMessage
	m.note(key, json.Unmarshal([]byte(m.values[key]), &written))
	values := make(map[string]string, len(written))
	for name, value := range written {
		var text string
		if json.Unmarshal(value, &text) != nil {
			text = string(value)
		}
		values[name] = text
	}
	return values
}

func formatTime(value time.Time) string { return value.UTC().Format(time.RFC3339Nano) }

func formatFloat(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

func formatInt(value int64) string { return strconv.FormatInt(value, 10) }
