// What the host and its extensions agree on. It has Verso's names, so ext needs no settings for it.
[assembly: System.Reflection.AssemblyVersion("1.0.0.0")]

namespace Verso.Abstractions
{
    public sealed class VersoExtensionAttribute : System.Attribute { }

    public interface IExtension
    {
        string ExtensionId { get; }
        string Name { get; }
        string Version { get; }
    }

    public interface IMagicCommand : IExtension
    {
        void Run();
    }
}
