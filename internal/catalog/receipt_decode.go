package catalog

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"
)

const (
	// largeReceipt is the size from which decoding a receipt again costs milliseconds.
	largeReceipt = 128 << 10
	// rememberedReceipts is enough for a few large extensions with their backups, and bounds the memory.
	rememberedReceipts = 4
)

// decoded holds the large receipts that were decoded last, since one update or rollback asks for the same one many times.
// They are found by their content, so none can be out of date.
var decoded struct {
	sync.Mutex
	recent []decodedReceipt
}

type decodedReceipt struct {
	sha256  [sha256.Size]byte
	receipt *Receipt
}

// decodeReceiptOnce returns the receipt that data holds. The caller may set its fields and those of its release, but shares its lists.
func decodeReceiptOnce(path string, data []byte) (*Receipt, error) {
	if len(data) < largeReceipt {
		return decodeReceipt(path, data)
	}
	sum := sha256.Sum256(data)
	decoded.Lock()
	recent := decoded.recent
	decoded.Unlock()
	if at := slices.IndexFunc(recent, func(known decodedReceipt) bool { return known.sha256 == sum }); at >= 0 {
		return recent[at].receipt.clone(), nil
	}
	receipt, err := decodeReceipt(path, data)
	if err != nil {
		return nil, err
	}
	decoded.Lock()
	defer decoded.Unlock()
	decoded.recent = append([]decodedReceipt{{sum, receipt}}, decoded.recent[:min(len(decoded.recent), rememberedReceipts-1)]...)
	return receipt.clone(), nil
}

func (r Receipt) clone() *Receipt {
	r.Release = new(*r.Release)
	return &r
}

// decodeReceipt decodes and checks the content of the receipt at path.
func decodeReceipt(path string, data []byte) (*Receipt, error) {
	var receipt Receipt
	if err := decodeVersioned(path, data, receiptFormat, &receipt, &receipt.Format); err != nil {
		return nil, err
	}
	if receipt.Release == nil {
		return nil, fmt.Errorf("%s is damaged: it names no release", path)
	}
	receipt.Release.Source = receipt.Origin.Registry
	if err := receipt.readLibraries(); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return &receipt, nil
}
