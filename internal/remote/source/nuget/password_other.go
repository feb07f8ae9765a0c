//go:build !windows

package nuget

import "errors"

// decryptPassword always fails here, since only Windows can decrypt a Password of nuget.config. NuGet itself fails too.
func decryptPassword(string) (string, error) {
	return "", errors.New("only Windows can decrypt it")
}
