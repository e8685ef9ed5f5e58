package model

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

// A saved model is little-endian: a modelHeader, the values that Model.fields lists, and a CRC-32 of all that.
const (
	modelMagic   = "acsc"
	modelVersion = 3
)

type modelHeader struct {
	Magic                                   [4]byte
	Version, Length, Atoms, Windows, NextID uint32
}

var errModelDamaged = errors.New("the saved model is damaged: delete it, and learn the dictionary again")

// MaxBytes returns the most that MarshalBinary gives.
func MaxBytes(s config.Settings) int { return bytesFor(s, s.Atoms, mostAsleep, seed.KeptWindows) }

func bytesFor(s config.Settings, awake, asleep, windows int) int {
	length, matrix := s.AtomLength, s.Channels*s.Channels
	atom := length
	if s.Channels > 1 {
		atom = 1 + s.Rank*(s.Channels+length)
	}
	doubles := 16 + robust.Bins + length + 2*matrix + background.Bins(length) + background.PeriodValues(length)
	doubles += (awake+asleep)*(9+trial.UseFields+atom) + awake*2*atom + windows*(3+s.Channels)
	return binary.Size(modelHeader{}) + 8*doubles + 4*awake*(2*length-1) + 2*windows*seed.Size(length) + crc32.Size
}

// fields passes every value of the model to c, in the order in which format 2 or 3 saves them.
func (m *Model) fields(c *fieldCodec, version uint32) {
	channels, length := m.settings.Channels, m.settings.AtomLength
	saved := channels
	c.integer(&saved)
	if saved != channels {
		c.err = fmt.Errorf("the saved model spans %d channels, but the settings give %d: make them agree", saved, channels)
	}
	c.double(&m.lambda, &m.seen.Seconds, &m.seen.Samples, &m.seen.Explained)
	c.doubles(m.largest[:])
	c.optional(&m.whitening.Filter, length)
	c.optional(&m.whitening.Spatial, channels*channels)
	means, sizes := m.background.Means(), []int{background.Bins(length), background.PeriodValues(length), channels * channels}
	if version == 2 { // it has a finer spectrum in place of the periods
		means[1], sizes[1] = new(background.Mean), background.Bins(4*length)
	}
	for i, mean := range means {
		c.double(&mean.Trials)
		c.optional(&mean.Sum, sizes[i])
		c.require(len(mean.Sum) == 0 || len(mean.Sum) == sizes[i])
	}
	for j, r := range m.awake {
		m.recordFields(c, r, version)
		c.atom(r.fit.Descent, channels, m.settings.Rank)
		c.atom(r.drift, channels, m.settings.Rank)
		if version == 2 {
			m.skipCouplings(c, j)
		}
		c.singles(r.fit.Diagonals)
	}
	for i := range m.windows {
		w := &m.windows[i]
		c.double(&w.Norm, &w.Chance)
		c.flag(&w.Missed)
		c.doubles(w.Pattern)
		c.halves(w.Samples)
	}
	if version > 2 {
		for i := range c.count(len(m.asleep), mostAsleep) {
			if c.reading {
				m.asleep = append(m.asleep, m.blankRecord())
			}
			m.recordFields(c, m.asleep[i], version)
		}
	}
}

// recordFields passes what is kept of an atom while it sleeps too.
func (m *Model) recordFields(c *fieldCodec, r *record, version uint32) {
	rhythm := r.kind == dictionary.Rhythm
	c.integer(&r.id, &r.heldPeak)
	c.flag(&rhythm)
	if rhythm {
		r.kind = dictionary.Rhythm
	}
	c.double(&r.unused)
	if version == 2 {
		c.double(r.use.Fields(nil)[:trial.EarlierUseFields]...)
	} else {
		c.double(r.use.Fields(nil)...)
		c.double(&r.period, &r.barred)
		c.flag(&r.mode)
		c.flag(&r.fixed)
		c.flag(&r.reported)
	}
	c.atom(r.waveform(), m.settings.Channels, m.settings.Rank)
}

// skipCouplings passes over the blocks by which formats 1 and 2 couple atom j with those before it.
func (m *Model) skipCouplings(c *fieldCodec, j int) {
	c.singles(make([]float64, j*(2*m.settings.AtomLength-1)))
}

// fieldsOfFormat1 reads what that format holds: no background, no kinds and no groups. Its λ was a share of the largest
// events, whether asked for or not.
func (m *Model) fieldsOfFormat1(c *fieldCodec) {
	var unused float64
	c.require(m.settings.Channels == 1)
	c.double(&m.lambda)
	if m.settings.Reg == 0 {
		m.lambda = 0
	}
	c.doubles(m.largest[:])
	c.doubles(make([]float64, robust.Bins))
	for _, r := range m.awake {
		c.doubles(r.fit.Atoms)
	}
	for _, r := range m.awake {
		c.doubles(r.fit.Descent)
	}
	for j, r := range m.awake {
		c.integer(&r.id, &r.heldPeak)
		c.double(&r.unused, &r.use.Events, &r.use.Scores, &unused)
		c.singles(r.drift)
		m.skipCouplings(c, j)
		c.singles(r.fit.Diagonals)
	}
	for i := range m.windows {
		w, noise := &m.windows[i], 0.0
		c.double(&w.Norm, &unused, &noise, &unused)
		c.halves(w.Samples)
		w.Norm, w.Chance, w.Pattern[0] = w.Norm/max(noise, 1e-9), float64(m.settings.AtomLength), 1
	}
}

// MarshalBinary returns the model's state, without its settings.
func (m *Model) MarshalBinary() ([]byte, error) {
	header := modelHeader{
		Magic: [4]byte([]byte(modelMagic)), Version: modelVersion, Length: uint32(m.settings.AtomLength),
		Atoms: uint32(len(m.awake)), Windows: uint32(len(m.windows)), NextID: uint32(m.nextID),
	}
	data, err := binary.Append(make([]byte, 0, bytesFor(m.settings, len(m.awake), len(m.asleep), len(m.windows))), binary.LittleEndian, header)
	if err != nil {
		return nil, err
	}
	c := fieldCodec{data: data}
	m.fields(&c, modelVersion)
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
		m.fields(c, header.Version)
	}
	c.require(len(c.data) == 0 && m.sound())
	if c.err != nil {
		return nil, c.err
	}
	m.whitener, err = m.whitening.Whitener(s.Channels)
	if err != nil {
		return nil, errModelDamaged
	}
	return m, nil
}

// blankModel returns a model with room for what a header counts.
func blankModel(s config.Settings, header modelHeader) *Model {
	m := &Model{settings: s, room: s.Atoms, nextID: int(header.NextID)}
	for range header.Atoms {
		m.awake = append(m.awake, m.blankRecord())
	}
	for range header.Windows {
		m.windows = append(m.windows, seed.Window{Samples: make([]float32, seed.Size(s.AtomLength)), Pattern: make([]float64, s.Channels)})
	}
	return m
}

func (m *Model) blankRecord() *record {
	r := m.newRecord(0, dictionary.Transient, make([]float64, m.settings.Channels*m.settings.AtomLength))
	r.reported = true
	return r
}

// sound reports whether a model that was read keeps the rules that Fold relies on.
func (m *Model) sound() bool {
	for _, r := range slices.Concat(m.awake, m.asleep) {
		if r.id >= m.nextID || r.fit.Mass(0) < 0 || math.Abs(shape.Norm(r.waveform())-1) > 1e-3 || !m.soundPeriod(r) {
			return false
		}
	}
	return dictionary.Dictionary{Atoms: m.atoms(), Lambda: m.lambda, Whitening: m.whitening}.Check(m.settings) == nil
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
