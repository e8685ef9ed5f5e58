package model

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// A saved model is little-endian: a modelHeader, the values that Model.fields lists, and a CRC-32 of all that.
// Format 1 has no background, no kinds and no groups.
const (
	modelMagic   = "acsc"
	modelVersion = 2
)

type modelHeader struct {
	Magic                                   [4]byte
	Version, Length, Atoms, Windows, NextID uint32
}

var errModelDamaged = errors.New("the saved model is damaged: delete it, and learn the dictionary again")

// MaxBytes returns the most that MarshalBinary gives.
func MaxBytes(s config.Settings) int {
	length, matrix := s.AtomLength, s.Channels*s.Channels
	atom := length
	if s.Channels > 1 {
		atom = 1 + s.Rank*(s.Channels+length)
	}
	doubles := 16 + robust.Bins + length + 2*matrix + background.Bins(length) + background.Bins(background.FineWindow*length)
	doubles += s.Atoms*(9+2*events.Lags+3*atom) + seed.KeptWindows*(3+s.Channels)
	singles := s.Atoms * (s.Atoms + 1) / 2 * (2*length - 1)
	return binary.Size(modelHeader{}) + 8*doubles + 4*singles + 2*seed.KeptWindows*seed.Size(length) + crc32.Size
}

// fields passes every value of the model to c, in the order in which they are saved.
func (m *Model) fields(c *fieldCodec) {
	channels, length := m.fit.Channels, m.fit.Length
	saved := channels
	c.integer(&saved)
	if saved != channels {
		c.err = fmt.Errorf("the saved model spans %d channels, but the settings give %d: make them agree", saved, channels)
	}
	c.double(&m.lambda, &m.seen.Seconds, &m.seen.Samples, &m.seen.Explained)
	c.doubles(m.largest[:])
	c.optional(&m.whitening.Filter, length)
	c.optional(&m.whitening.Spatial, channels*channels)
	sizes := []int{background.Bins(length), background.Bins(background.FineWindow * length), channels * channels}
	for i, mean := range m.background.Means() {
		c.double(&mean.Trials)
		c.optional(&mean.Sum, sizes[i])
		c.require(len(mean.Sum) == 0 || len(mean.Sum) == sizes[i])
	}
	for j := range m.records {
		record := &m.records[j]
		rhythm := record.kind == dictionary.Rhythm
		c.integer(&record.id, &record.heldPeak)
		c.flag(&rhythm)
		if rhythm {
			record.kind = dictionary.Rhythm
		}
		c.double(&record.unused, &record.use.Events, &record.use.Scores, &record.use.Followers)
		for place := range record.use.Misfit {
			c.double(&record.use.Misfit[place].Events)
			c.doubles(record.use.Misfit[place].Shares[:])
		}
		for _, values := range [][]float64{m.fit.Atom(j), shape.Row(m.fit.Descent, m.fit.Count, j), record.drift} {
			c.atom(values, channels, m.settings.Rank)
		}
		for k := range j + 1 {
			c.singles(m.fit.Block(j, k))
		}
	}
	for i := range m.windows {
		w := &m.windows[i]
		c.double(&w.Norm, &w.Chance)
		c.flag(&w.Missed)
		c.doubles(w.Pattern)
		c.halves(w.Samples)
	}
}

// fieldsOfFormat1 reads what that format holds. Its λ was a share of the largest events, whether asked for or not.
func (m *Model) fieldsOfFormat1(c *fieldCodec) {
	var unused float64
	c.require(m.fit.Channels == 1)
	c.double(&m.lambda)
	if m.settings.Reg == 0 {
		m.lambda = 0
	}
	c.doubles(m.largest[:])
	c.doubles(make([]float64, robust.Bins))
	c.doubles(m.fit.Atoms)
	c.doubles(m.fit.Descent)
	for j := range m.records {
		record := &m.records[j]
		c.integer(&record.id, &record.heldPeak)
		c.double(&record.unused, &record.use.Events, &record.use.Scores, &unused)
		c.singles(record.drift)
		for k := range j + 1 {
			c.singles(m.fit.Block(j, k))
		}
	}
	for i := range m.windows {
		w, noise := &m.windows[i], 0.0
		c.double(&w.Norm, &unused, &noise, &unused)
		c.halves(w.Samples)
		w.Norm, w.Chance, w.Pattern[0] = w.Norm/max(noise, 1e-9), float64(m.fit.Length), 1
	}
}

// MarshalBinary returns the model's state, without its settings.
func (m *Model) MarshalBinary() ([]byte, error) {
	header := modelHeader{
		Magic: [4]byte([]byte(modelMagic)), Version: modelVersion, Length: uint32(m.fit.Length),
		Atoms: uint32(m.fit.Count), Windows: uint32(len(m.windows)), NextID: uint32(m.nextID),
	}
	data, err := binary.Append(make([]byte, 0, MaxBytes(m.settings)), binary.LittleEndian, header)
	if err != nil {
		return nil, err
	}
	c := fieldCodec{data: data}
	m.fields(&c)
	return binary.LittleEndian.AppendUint32(c.data, crc32.ChecksumIEEE(c.data)), nil
}

// Unmarshal restores a model of any format.
func Unmarshal(s config.Settings, data []byte) (*Model, error) {
	header, body, err := openModel(data)
	if err != nil {
		return nil, err
	}
	if int64(header.Length) != int64(s.AtomLength) || int64(header.Atoms) > int64(s.Atoms) {
		return nil, fmt.Errorf("the saved model has %d atoms of %d samples, but the settings allow %d of %d: make them agree",
			header.Atoms, header.Length, s.Atoms, s.AtomLength)
	}
	if header.Windows > seed.KeptWindows || header.NextID > dictionary.MaxID+1 {
		return nil, errModelDamaged
	}
	m, c := blankModel(s, header), &fieldCodec{data: body, reading: true}
	if header.Version == 1 {
		m.fieldsOfFormat1(c)
	} else {
		m.fields(c)
	}
	c.require(len(c.data) == 0 && m.sound())
	if c.err != nil {
		return nil, c.err
	}
	m.fit.Mirror()
	m.whitener, err = m.whitening.Whitener(s.Channels)
	if err != nil {
		return nil, errModelDamaged
	}
	return m, nil
}

// blankModel returns a model with room for what a header counts.
func blankModel(s config.Settings, header modelHeader) *Model {
	atoms := slices.Repeat([][]float64{make([]float64, s.Channels*s.AtomLength)}, int(header.Atoms))
	m := &Model{settings: s, fit: quad.New(atoms, s.Channels, s.AtomLength), nextID: int(header.NextID)}
	for range atoms {
		m.records = append(m.records, m.newRecord(0, dictionary.Transient))
	}
	for range header.Windows {
		m.windows = append(m.windows, seed.Window{Samples: make([]float32, seed.Size(s.AtomLength)), Pattern: make([]float64, s.Channels)})
	}
	return m
}

// openModel checks the version and the checksum, and returns the header and the fields.
func openModel(data []byte) (header modelHeader, body []byte, err error) {
	size, err := binary.Decode(data, binary.LittleEndian, &header)
	if err != nil || string(header.Magic[:]) != modelMagic || len(data) < size+crc32.Size {
		return header, nil, errModelDamaged
	}
	if header.Version < 1 || header.Version > modelVersion {
		return header, nil, fmt.Errorf("the saved model has format %d, and this program reads up to %d: use the version that saved it",
			header.Version, modelVersion)
	}
	end := len(data) - crc32.Size
	if crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return header, nil, errModelDamaged
	}
	return header, data[size:end], nil
}

// sound reports whether a model that was read keeps the rules that Fold relies on.
func (m *Model) sound() bool {
	for k, record := range m.records {
		if record.id >= m.nextID || m.fit.Mass(k) < 0 || math.Abs(shape.Norm(m.fit.Atom(k))-1) > 1e-3 {
			return false
		}
	}
	return dictionary.Dictionary{Atoms: m.atoms(), Lambda: m.lambda, Whitening: m.whitening}.Check(m.settings) == nil
}
