package addin

import (
	"cmp"
	"encoding/xml"
)

const xmlDeclaration = `<?xml version="1.0" encoding="utf-8"?>` + "\n"

// infoDocument is addin.info as encoding/xml writes it.
type infoDocument struct {
	XMLName        xml.Name `xml:"Addin"`
	Namespace      string   `xml:"namespace,attr,omitempty"`
	ID             string   `xml:"id,attr"`
	Version        string   `xml:"version,attr"`
	CompatVersion  string   `xml:"compatVersion,attr,omitempty"`
	Name           string   `xml:"name,attr,omitempty"`
	Description    string   `xml:"description,attr,omitempty"`
	Author         string   `xml:"author,attr,omitempty"`
	Category       string   `xml:"category,attr,omitempty"`
	URL            string   `xml:"url,attr,omitempty"`
	Copyright      string   `xml:"copyright,attr,omitempty"`
	Flags          string   `xml:"flags,attr,omitempty"`
	Root           bool     `xml:"isroot,attr,omitempty"`
	DefaultEnabled string   `xml:"defaultEnabled,attr,omitempty"`
	Header         *infoHeader
	infoModule
	Modules []infoModule `xml:"Module"`
}

type infoHeader struct{ Properties []infoProperty }

type infoProperty struct {
	XMLName xml.Name
	Locale  string `xml:"locale,attr,omitempty"`
	Value   string `xml:",chardata"`
}

type infoModule struct {
	Imports      []infoImport     `xml:"Runtime>Import"`
	Dependencies []infoDependency `xml:"Dependencies>Addin"`
}

type infoImport struct {
	Assembly string `xml:"assembly,attr,omitempty"`
	File     string `xml:"file,attr,omitempty"`
}

type infoDependency struct {
	ID      string `xml:"id,attr"`
	Version string `xml:"version,attr,omitempty"`
}

// Info returns the addin.info of the add-in's package: with a byte-order mark, the header, the imports
// and the dependencies, but no extensions or points. Unlike mautil's, it has its variables expanded.
func (m *Manifest) Info() []byte {
	doc := infoDocument{
		Namespace: m.Namespace, ID: cmp.Or(m.LocalID, MadeUpPrefix+m.stem),
		Version: cmp.Or(m.Version, noVersion), CompatVersion: m.CompatVersion,
		Name: m.Name, Description: m.Description, Author: m.Author, Category: m.Category,
		URL: m.URL, Copyright: m.Copyright, Flags: m.Flags.String(), Root: m.Root,
		Header: headerInfo(m.Properties), infoModule: m.Main.info(),
	}
	if m.StartsDisabled {
		doc.DefaultEnabled = "false"
	}
	for _, module := range m.Modules {
		doc.Modules = append(doc.Modules, module.info())
	}
	return append([]byte("\ufeff"), marshal(doc)...)
}

// headerInfo returns the <Header> element for the properties. It returns nil if there are none, so that no empty element is
// written.
func headerInfo(properties []Property) *infoHeader {
	var header infoHeader
	for _, property := range properties {
		if isElementName(property.Name) {
			header.Properties = append(header.Properties, infoProperty{xml.Name{Local: property.Name}, property.Locale, property.Value})
		}
	}
	if header.Properties == nil {
		return nil
	}
	return &header
}

// isElementName reports whether a name is valid for an XML element. An assembly's attributes can give a property any name.
func isElementName(name string) bool {
	var probe struct{ XMLName xml.Name }
	return xml.Unmarshal([]byte("<"+name+"/>"), &probe) == nil && probe.XMLName.Local == name
}

func (m *Module) info() infoModule {
	var info infoModule
	for _, name := range m.Assemblies {
		info.Imports = append(info.Imports, infoImport{Assembly: name})
	}
	for _, name := range m.Files {
		info.Imports = append(info.Imports, infoImport{File: name})
	}
	for _, dependency := range m.Dependencies {
		info.Dependencies = append(info.Dependencies, infoDependency{dependency.ID, dependency.Version})
	}
	return info
}

func marshal[Document infoDocument | indexDocument](doc Document) []byte {
	body, _ := xml.MarshalIndent(doc, "", "  ") // these types hold only what always encodes
	return []byte(xmlDeclaration + string(body) + "\n")
}
