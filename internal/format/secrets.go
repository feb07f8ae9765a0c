package format

import (
	"bytes"
	"crypto/x509"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ext/internal/base/textfile"
)

// secretReason says why a file is taken for a secret, or returns "" if it is not.
func secretReason(root, name string, info fs.FileInfo) string {
	switch {
	case hasSecretName(name):
		return usuallySecret
	case holdsPrivateKey(filepath.Join(root, name), info):
		return "holds a private key"
	}
	return ""
}

const usuallySecret = "usually holds secrets"

// isCredentialFolder recognises the folders in which the tools for clouds, Kubernetes, SSH and PGP keep their logins.
func isCredentialFolder(name string) bool {
	return endsWithAny(name, ".aws", ".azure", ".gcloud", ".config/gcloud", ".gsutil", ".oci", ".aliyun", ".config/doctl", ".config/gh",
		".config/helm", ".config/argocd", ".terraform.d", ".kube", ".minikube", ".ssh", ".gnupg", ".secrets")
}

// hasSecretName recognises the usual names of files with passwords, tokens and keys, in any case.
func hasSecretName(name string) bool {
	// A copy that an editor or a person has left behind holds the same secrets.
	name = cutSuffix(strings.TrimSuffix(strings.ToLower(name), "~"), ".bak", ".backup", ".old", ".orig", ".save")
	base := path.Base(name)
	if strings.HasPrefix(base, ".env.") || strings.HasPrefix(base, ".env-") || strings.HasPrefix(base, ".env_") {
		return base[len(".env."):] != "example"
	}
	// A program or a document that is named after secrets holds none, so only settings files count.
	if suffix := path.Ext(base); slices.Contains([]string{".json", ".yaml", ".yml", ".toml", ".ini", ".xml", ".config", ".properties"}, suffix) {
		stem := cutSuffix(strings.TrimSuffix(base, suffix), ".local", ".dev", ".development", ".test", ".stage", ".staging", ".prod", ".production")
		if slices.Contains([]string{"secret", "secrets", "credentials", "kubeconfig"}, stem) || strings.HasSuffix(stem, ".secrets") {
			return true
		}
	}
	suffixes := []string{".env", ".token", ".pfx", ".p12", ".snk", ".jks", ".keystore", ".kubeconfig", ".tfstate", ".tfvars", ".publishsettings"}
	return slices.Contains(suffixes, path.Ext(base)) || endsWithAny(name,
		".envrc", ".npmrc", ".netrc", "_netrc", ".pypirc", ".git-credentials", ".pgpass", ".my.cnf", ".htpasswd", ".vault-token",
		"credentials", "kubeconfig", "kube.config", ".s3cfg", ".boto", ".terraformrc", ".yarnrc.yml", ".nuget/nuget/nuget.config",
		"application_default_credentials.json", "client_secret.json",
		".dockercfg", ".dockerconfigjson", ".docker/config.json", ".docker/key.json", "containers/auth.json", ".m2/settings.xml", ".config/rclone/rclone.conf",
		"id_rsa", "id_dsa", "id_ecdsa", "id_ed25519")
}

// cutSuffix returns a file's name without its last suffix, if that is one of those given.
func cutSuffix(name string, suffixes ...string) string {
	if suffix := path.Ext(name); slices.Contains(suffixes, suffix) {
		return strings.TrimSuffix(name, suffix)
	}
	return name
}

// endsWithAny reports whether the last elements of a name, in any case, are one of the endings, which are in lower case.
func endsWithAny(name string, endings ...string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc(endings, func(ending string) bool {
		before, found := strings.CutSuffix(name, ending)
		return found && (before == "" || strings.HasSuffix(before, "/"))
	})
}

// holdsPrivateKey recognises a key file by its content, since .pem and .key are also the suffixes of certificates and licences.
// A document or a program that merely quotes a key does not count.
func holdsPrivateKey(path string, info fs.FileInfo) bool {
	const largestKeyFile = 64 << 10
	if !info.Mode().IsRegular() || info.Size() > largestKeyFile {
		return false
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return false // packing the file reports the error
	}
	if isBinaryKey(data) {
		return true
	}
	data = bytes.TrimSpace(textfile.ToUTF8(data))
	startsWith := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	holds := func(text string) bool { return bytes.Contains(data, []byte(text)) }
	hasKeySuffix := slices.Contains([]string{".pem", ".key", ".crt", ".asc", ".p8"}, strings.ToLower(filepath.Ext(path)))
	switch {
	case startsWith("-----BEGIN "), startsWith("Bag Attributes"), hasKeySuffix:
		// These are PEM, OpenSSH and PGP files. The key may follow a chain of certificates, or any explanatory text.
		return holds("PRIVATE KEY-----") || holds("PRIVATE KEY BLOCK-----")
	case startsWith("{"):
		// Cloud providers hand out a service account's key as JSON.
		return holds(`"private_key"`) && holds(`PRIVATE KEY-----\n`)
	}
	return startsWith("PuTTY-User-Key-File-") || startsWith("AGE-SECRET-KEY-") || (startsWith("# created:") && holds("\nAGE-SECRET-KEY-"))
}

// isBinaryKey recognises an unencrypted key in DER, and a .NET strong-name key pair. An .snk with only the public key starts differently.
func isBinaryKey(data []byte) bool {
	const derSequence, blobHeader = 0x30, 8
	if len(data) <= blobHeader {
		return false
	}
	if data[0] != derSequence {
		return bytes.HasPrefix(data, []byte{7, 2, 0, 0}) && bytes.HasPrefix(data[blobHeader:], []byte("RSA2"))
	}
	_, notPKCS8 := x509.ParsePKCS8PrivateKey(data)
	_, notPKCS1 := x509.ParsePKCS1PrivateKey(data)
	_, notEC := x509.ParseECPrivateKey(data)
	return notPKCS8 == nil || notPKCS1 == nil || notEC == nil
}
