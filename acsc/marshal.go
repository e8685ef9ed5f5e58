package acsc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

// A saved model is little-endian: a modelHeader, the values that Model.fields lists, and a CRC-32 of all that.
const (
	modelMagic   = "acsc"
	modelVersion = 1
)

type modelHeader struct {
	Magic                                     [4]byte
	Version, Length, Atoms, Novelties, NextID uint32
}

var errModelDamaged = errors.New("the saved model is damaged: delete it, and learn the dictionary again")

// MaxModelBytes returns the most bytes that Model.MarshalBinary gives under valid settings.
func MaxModelBytes(s Settings) int {
	s = s.withDefaults()
	return modelBytes(s.Atoms, s.AtomLength, modelNovelties)
}

func modelBytes(atoms, length, novelties int) int {
	fixed := binary.Size(modelHeader{}) + 8 + 2*8*robust.Bins + crc32.Size
	blocks := atoms * (atoms + 1) / 2
	return fixed + atoms*(48+20*length) + blocks*4*(2*length-1) + novelties*(32+2*seed.Size(length))
}

// fieldCodec writes or reads values in turn.
type fieldCodec interface {
	double(*float64)
	// single is for the bulk of the history, which needs little precision.
	single(*float64)
	// coarse keeps the upper half of a float32, for windows that are mostly noise anyway.
	coarse(*float32)
}

// fields passes every value of the model to c, in the order in which they are saved.
func (m *Model) fields(c fieldCodec) {
	each := func(visit func(*float64), values []float64) {
		for i := range values {
			visit(&values[i])
		}
	}
	integer := func(n *int) {
		v := float64(*n)
		c.double(&v)
		*n = int(min(max(v, -maxAtomID), maxAtomID+1))
	}
	c.double(&m.lambda)
	each(c.double, m.largest[:])
	each(c.double, m.energies[:])
	each(c.double, m.fit.Atoms)
	each(c.double, m.fit.Descent)
	for j := range m.records {
		integer(&m.records[j].id)
		integer(&m.records[j].heldPeak)
		c.double(&m.records[j].unused)
		c.double(&m.records[j].use.events)
		c.double(&m.records[j].use.clarity)
		c.double(&m.records[j].use.score)
		each(c.single, m.records[j].heading)
		for k := range j + 1 {
			each(c.single, m.fit.Block(j, k))
		}
	}
	for i := range m.novelties {
		n := &m.novelties[i]
		c.double(&n.Norm)
		c.double(&n.missed)
		c.double(&n.noise)
		c.double(&n.contrast)
		for l := range n.Samples {
			c.coarse(&n.Samples[l])
		}
	}
}

// MarshalBinary returns the model's state, without its settings. The atoms and λ are kept exactly.
func (m *Model) MarshalBinary() ([]byte, error) {
	header := modelHeader{
		Magic: [4]byte([]byte(modelMagic)), Version: modelVersion, Length: uint32(m.fit.Length),
		Atoms: uint32(m.fit.Count), Novelties: uint32(len(m.novelties)), NextID: uint32(m.nextID),
	}
	data, err := binary.Append(make([]byte, 0, modelBytes(m.fit.Count, m.fit.Length, len(m.novelties))), binary.LittleEndian, header)
	if err != nil {
		return nil, err
	}
	w := fieldWriter{data}
	m.fields(&w)
	return binary.LittleEndian.AppendUint32(w.data, crc32.ChecksumIEEE(w.data)), nil
}

// UnmarshalModel restores what Model.MarshalBinary returned.
func UnmarshalModel(s Settings, data []byte) (*Model, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	s = s.withDefaults()
	header, body, err := openModel(data)
	if err != nil {
		return nil, err
	}
	if int64(header.Length) != int64(s.AtomLength) || int64(header.Atoms) > int64(s.Atoms) {
		return nil, fmt.Errorf("the saved model has %d atoms of %d samples, but the settings allow %d of %d: make them agree",
			header.Atoms, header.Length, s.Atoms, s.AtomLength)
	}
	count := int(header.Atoms)
	if header.Novelties > modelNovelties || header.NextID > maxAtomID+1 ||
		len(data) != modelBytes(count, s.AtomLength, int(header.Novelties)) {
		return nil, errModelDamaged
	}
	atoms := make([][]float64, count)
	for k := range atoms {
		atoms[k] = make([]float64, s.AtomLength)
	}
	m := &Model{
		settings: s, fit: quad.New(atoms, s.AtomLength), nextID: int(header.NextID),
		records: make([]atomRecord, count), novelties: make([]novelty, header.Novelties),
	}
	for k := range m.records {
		m.records[k] = m.newRecord(0)
	}
	for i := range m.novelties {
		m.novelties[i].Samples = make([]float32, seed.Size(s.AtomLength))
	}
	r := fieldReader{data: body}
	m.fields(&r)
	if r.notFinite || !m.sound() {
		return nil, errModelDamaged
	}
	m.fit.Mirror()
	return m, nil
}

// openModel checks the version and the checksum, and returns the header and the fields.
func openModel(data []byte) (header modelHeader, body []byte, err error) {
	size, err := binary.Decode(data, binary.LittleEndian, &header)
	if err != nil || string(header.Magic[:]) != modelMagic || len(data) < size+crc32.Size {
		return header, nil, errModelDamaged
	}
	if header.Version != modelVersion {
		return header, nil, fmt.Errorf("the saved model has format %d, and this program reads %d: use the version that saved it",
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
	return Dictionary{Atoms: m.atoms(), Lambda: m.lambda}.check(m.fit.Length) == nil
}

type fieldWriter struct{ data []byte }

func (w *fieldWriter) double(v *float64) {
	w.data = binary.LittleEndian.AppendUint64(w.data, math.Float64bits(*v))
}

func (w *fieldWriter) single(v *float64) {
	w.data = binary.LittleEndian.AppendUint32(w.data, math.Float32bits(float32(min(*v, math.MaxFloat32))))
}

func (w *fieldWriter) coarse(v *float32) {
	w.data = binary.LittleEndian.AppendUint16(w.data, uint16(math.Float32bits(*v)>>16))
}

// fieldReader reads data whose length has been checked.
type fieldReader struct {
	data      []byte
	notFinite bool
}

func (r *fieldReader) double(v *float64) {
	*v = r.take(8, math.Float64frombits(binary.LittleEndian.Uint64(r.data)))
}

func (r *fieldReader) single(v *float64) {
	*v = r.take(4, float64(math.Float32frombits(binary.LittleEndian.Uint32(r.data))))
}

func (r *fieldReader) coarse(v *float32) {
	*v = float32(r.take(2, float64(math.Float32frombits(uint32(binary.LittleEndian.Uint16(r.data))<<16))))
}

func (r *fieldReader) take(size int, v float64) float64 {
	r.data, r.notFinite = r.data[size:], r.notFinite || !finiteSize(math.Abs(v))
	return v
}
