// A stand-in for Verso's contract, with just what discovery looks at.
namespace Verso.Abstractions
{
    public sealed class VersoExtensionAttribute : System.Attribute { }

    public interface IExtension
    {
        string ExtensionId { get; }
        string Name { get; }
        string Version { get; }
    }

    public interface ITheme : IExtension { }
    public interface ICellRenderer : IExtension { }
    public interface IExtensionSettings { }
    public interface IExtensionHostContext { }
}
