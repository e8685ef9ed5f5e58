package schemas

import (
	"errors"
	"fmt"
	"math"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
)

// textAt reads text in any of its layouts. A null is empty, whatever type a column of nothing else was given.
func textAt(column arrow.Array, i int) (string, error) {
	if column.DataType().ID() == arrow.NULL || column.IsNull(i) {
		return "", nil
	}
	switch texts := column.(type) {
	case *array.Dictionary:
		return textAt(texts.Dictionary(), texts.GetValueIndex(i))
	case array.StringLike:
		return texts.Value(i), nil
	}
	return "", fmt.Errorf("is %s, not string", column.DataType())
}

// widened reads numbers of any type as float64, with NaN for null.
func widened(column arrow.Array) ([]float64, error) {
	switch typed := column.(type) {
	case *array.Float64:
		return numbersOf[float64](column)
	case *array.Float32:
		return widen(column, typed.Float32Values()), nil
	case *array.Float16:
		narrow := make([]float32, len(typed.Values()))
		for i, value := range typed.Values() {
			narrow[i] = value.Float32()
		}
		return widen(column, narrow), nil
	case *array.Int8:
		return widen(column, typed.Int8Values()), nil
	case *array.Int16:
		return widen(column, typed.Int16Values()), nil
	case *array.Int32:
		return widen(column, typed.Int32Values()), nil
	case *array.Int64:
		return widen(column, typed.Int64Values()), nil
	case *array.Uint8:
		return widen(column, typed.Uint8Values()), nil
	case *array.Uint16:
		return widen(column, typed.Uint16Values()), nil
	case *array.Uint32:
		return widen(column, typed.Uint32Values()), nil
	case *array.Uint64:
		return widen(column, typed.Uint64Values()), nil
	}
	if column.Len() == 0 { // empty lists have no type to infer
		return nil, nil
	}
	return nil, fmt.Errorf("holds %s, not numbers", column.DataType())
}

type narrowNumber interface {
	float32 | int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

func asFloat64[T narrowNumber](narrow []T) []float64 {
	wide := make([]float64, len(narrow))
	for i, value := range narrow {
		wide[i] = float64(value)
	}
	return wide
}

func widen[T narrowNumber](column arrow.Array, narrow []T) []float64 {
	wide := asFloat64(narrow)
	for i := 0; column.NullN() > 0 && i < len(wide); i++ {
		if column.IsNull(i) {
			wide[i] = math.NaN()
		}
	}
	return wide
}

// numbersOf returns a column's values without copying them. A null float reads as NaN.
func numbersOf[T wireNumber](column arrow.Array) ([]T, error) {
	if want := arrow.GetDataType[T](); column.DataType().ID() != want.ID() {
		return nil, fmt.Errorf("holds %s, not %s", column.DataType(), want)
	}
	if column.Len() == 0 {
		return nil, nil
	}
	values := arrow.GetData[T](column.Data().Buffers()[1].Bytes())
	if len(values) < column.Len() {
		return nil, errors.New("holds fewer values than it claims")
	}
	values = values[:column.Len():column.Len()]
	if column.NullN() > 0 {
		if !arrow.IsFloating(column.DataType().ID()) {
			return nil, errors.New("holds nulls")
		}
		for i := range values {
			if column.IsNull(i) {
				values[i] = T(math.NaN())
			}
		}
	}
	return values, nil
}

func readList[R, T any](column arrow.Array, rows []R, elements func(arrow.Array) ([]T, error), field func(*R) *[]T) error {
	list, ok := column.(array.ListLike)
	if !ok {
		return fmt.Errorf("is %s, not a list", column.DataType())
	}
	values, err := elements(list.ListValues())
	if err != nil {
		return err
	}
	left := int64(len(values)) // views that overlap could stand for far more values than a message holds
	for i := range rows {
		start, stop := list.ValueOffsets(i)
		if start < 0 || stop < start || stop > int64(len(values)) || stop-start > left {
			return errors.New("its offsets lie outside its values, or overlap")
		}
		left -= stop - start
		*field(&rows[i]) = values[start:stop:stop]
	}
	return nil
}
