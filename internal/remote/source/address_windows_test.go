package source

import "testing"

func TestFileAddressesOfWindows(t *testing.T) {
	for address, want := range map[string]string{
		"file:///C:/a%20b": `C:\a b`, "file://C:/x": `C:\x`, `file://C:\x\y`: `C:\x\y`, "file://localhost/C:/x": `C:\x`,
		"file://host/share/x": `\\host\share\x`,
	} {
		if got, _ := LocalPath(address); got != want {
			t.Errorf("%s is read as %q, want %q", address, got, want)
		}
	}
}
