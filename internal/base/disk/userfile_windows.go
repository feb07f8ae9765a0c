package disk

import (
	"os"

	"golang.org/x/sys/windows"
)

// hasOtherNames reports whether an open file has more than one hard link.
func hasOtherNames(file *os.File) bool {
	var info windows.ByHandleFileInformation
	return windows.GetFileInformationByHandle(windows.Handle(file.Fd()), &info) == nil && info.NumberOfLinks > 1
}
